package render

import (
	"bytes"
	"fmt"

	"github.com/offprint-dev/offprint/internal/plan"
)

// wrapInPDF returns a one-page PDF that shows a JPEG at 72 dpi. libvips has no PDF saver.
func wrapInPDF(jpeg []byte, size plan.Size, bands int) []byte {
	space := "DeviceRGB"
	if bands == 1 {
		space = "DeviceGray"
	}
	drawing := fmt.Sprintf("%d 0 0 %d 0 0 cm /Picture Do", size.W, size.H)
	objects := []string{
		"<< /Type /Catalog /Pages 2 0 R >>",
		"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
		fmt.Sprintf("<< /Type /Page /Parent 2 0 R /MediaBox [0 0 %d %d] "+
			"/Contents 4 0 R /Resources << /XObject << /Picture 5 0 R >> >> >>", size.W, size.H),
		fmt.Sprintf("<< /Length %d >>\nstream\n%s\nendstream", len(drawing), drawing),
		fmt.Sprintf("<< /Type /XObject /Subtype /Image /Width %d /Height %d /ColorSpace /%s /BitsPerComponent 8 "+
			"/Filter /DCTDecode /Length %d >>\nstream\n%s\nendstream",
			size.W, size.H, space, len(jpeg), jpeg),
	}
	file := bytes.NewBufferString("%PDF-1.4\n%\xe2\xe3\xcf\xd3\n")
	table := fmt.Sprintf("xref\n0 %d\n0000000000 65535 f \n", len(objects)+1)
	for i, object := range objects {
		table += fmt.Sprintf("%010d 00000 n \n", file.Len())
		fmt.Fprintf(file, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	fmt.Fprintf(file, "%strailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n", table, len(objects)+1, file.Len())
	return file.Bytes()
}
