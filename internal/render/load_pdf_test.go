package render

import (
	"bytes"
	"fmt"
	"image/color"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

// pdfOf makes a PDF of one page. The other arguments are added to the page's dictionary and to the trailer.
func pdfOf(page, content, trailer string) []byte {
	objects := []string{
		"<</Type/Catalog/Pages 2 0 R>>",
		"<</Type/Pages/Kids[3 0 R]/Count 1>>",
		"<</Type/Page/Parent 2 0 R/Contents 4 0 R" + page + ">>",
		fmt.Sprintf("<</Length %d>>\nstream\n%s\nendstream", len(content), content),
	}
	file, table := []byte("%PDF-1.4\n"), "xref\n0 5\n0000000000 65535 f \n"
	for i, object := range objects {
		table += fmt.Sprintf("%010d 00000 n \n", len(file))
		file = fmt.Appendf(file, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Appendf(file, "%strailer\n<</Size 5/Root 1 0 R%s>>\nstartxref\n%d\n%%%%EOF\n", table, trailer, len(file))
}

var pureBlue = color.NRGBA{B: 255, A: 255}

func TestABlendModeActsOnThePageAndNotOnThePaper(t *testing.T) {
	for _, mode := range []string{"Screen", "Difference", "Lighten", "Multiply"} {
		file := pdfOf("/MediaBox[0 0 40 20]/Resources<</ExtGState<</G<</BM/"+mode+">>>>>>", "/G gs 0 0 1 rg 0 0 20 20 re f", "")
		got, warnings := drawn(t, file, "")
		got.assertQuadrants(t, 1, pureBlue, white, pureBlue, white)
		assert.Empty(t, warnings)
	}
}

func TestHairlinesStayFaintInAThumbnail(t *testing.T) {
	content := ".4 w "
	for y := 5; y < 840; y += 10 {
		content += fmt.Sprintf("0 %d m 600 %[1]d l S ", y)
	}
	got, _ := drawn(t, pdfOf("/MediaBox[0 0 600 840]", content, ""), "w=60")
	assertColor(t, color.NRGBA{R: 245, G: 245, B: 245, A: 255}, got.NRGBAAt(30, 40), 4) // 4% of the page is ink
}

func TestAFullBleedPageHasNoPaleEdge(t *testing.T) {
	for _, page := range []string{"/MediaBox[0 0 595.276 841.89]", "/MediaBox[0 0 700 900]/CropBox[9.3 9.1 99.9 200.6]/Rotate 90"} {
		for _, query := range []string{"w=1201&allowUpscale", "w=77", ""} {
			got, _ := drawn(t, pdfOf(page, "0 0 1 rg 0 0 595.276 841.89 re f", ""), query)
			assertColor(t, pureBlue, got.NRGBAAt(0, 0), 2)
			assertColor(t, pureBlue, got.NRGBAAt(got.size()[0]-1, got.size()[1]-1), 2)
		}
	}
}

func TestAPDFMayBeginLateAndBeHuge(t *testing.T) {
	file := pdfOf("/MediaBox[0 0 100000 100000]", "0 0 1 rg 0 0 50000 50000 re f", "")
	got, _ := drawn(t, append(bytes.Repeat([]byte("junk\xff\n"), 500), file...), "region=49950,49950,100,100")
	got.assertQuadrants(t, 1, white, white, pureBlue, white)
}

func TestWhatAPDFLosesIsWarnedOf(t *testing.T) {
	const page = "/MediaBox[0 0 40 20]/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/No#0ASuch>>>>>>"
	file := pdfOf(page, "BT /F 9 Tf (a) Tj ET", "")
	_, warnings := drawn(t, file, "")
	assert.Equal(t, `the PDF names fonts that it does not embed, so others stand in: "No\nSuch"`, warnings)
	_, warnings = drawn(t, bytes.TrimSuffix(file, []byte("%%EOF\n")), "")
	assert.Contains(t, warnings, "lacks its end")
}

func TestAPDFIsRefusedForTheRightCause(t *testing.T) {
	key := strings.Repeat("ab", 32)
	locked := pdfOf("/MediaBox[0 0 40 20]", "", "/ID[<00><00>]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<"+key+">/U<"+key+">>>")
	cause := refusal(t, locked, "w=10")
	assert.Equal(t, fault.Unsupported, cause.Code)
	assert.Contains(t, cause.Message, "password")

	plain := pdfOf("/MediaBox[0 0 40 20]", "", "")
	assert.Equal(t, fault.Damaged, refusal(t, plain[:60], "w=10").Code)
	assert.Equal(t, fault.PageNotFound, refusal(t, plain, "page=2").Code)
}
