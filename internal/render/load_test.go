package render

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func TestAValidFileThatCannotBeReadNamesItsFeature(t *testing.T) {
	jpegWith := func(at int, value ...byte) []byte {
		file := testimage.JPEG(quadrants(16, 16))
		copy(file[bytes.Index(file, []byte{0xff, 0xc0})+at:], value)
		return file
	}
	tiffWith := func(tags tiffTags) []byte { return tiffFile(tiffPicture(quadrants(8, 8), 3, 8).with(tags)) }
	png := testimage.PNG(quadrants(8, 8))
	for feature, file := range map[string][]byte{
		"12-bit JPEG samples":   jpegWith(4, 12),
		"lossless JPEG":         jpegWith(1, 0xc3),
		"hierarchical JPEG":     jpegWith(1, 0xde),
		"JPEG-LS":               jpegWith(1, 0xf7),
		"DNL marker":            jpegWith(5, 0, 0),
		"JPEG 2000 compression": tiffWith(tiffTags{tiffCompression: {34712}}),
		"TIFF compression 4711": tiffWith(tiffTags{tiffCompression: {4711}}),
		"different depths":      tiffWith(tiffTags{tiffBits: {5, 6, 5}}),
		"complex numbers":       tiffWith(tiffTags{tiffSampleFormat: {6}}),
		"subsampled 4x4":        tiffWith(tiffTags{tiffPhotometric: {6}, tiffSubsampling: {4, 4}}),
		"inks other than":       tiffWith(tiffTags{tiffPhotometric: {5}}),
		"BMP compression 11":    testBitmap{headerSize: 40, depth: 32, compression: 11}.file(),
		"CgBI":                  slices.Concat(png[:8], []byte("\x00\x00\x00\x04CgBI\x50\x00\x20\x02\x2b\xd5\xb3\x7f"), png[8:]),
		"Photoshop":             []byte("8BPS\x00\x01"),
	} {
		cause := refusal(t, file, "w=8")
		assert.Equal(t, fault.Unsupported, cause.Code, cause.Message)
		assert.Contains(t, cause.Message, feature)
	}
}

func TestAFileThatIsCutAnywhereInItsPixelsIsDamaged(t *testing.T) {
	photo := load(t, testimage.Landscape(96, 200, 1))
	inks := photo.To("cmyk")
	withoutProfile := vips.Bool("strip", true)
	for name, file := range map[string][]byte{
		"CMYK JPEG":             save(t, inks, "jpegsave", withoutProfile),
		"progressive CMYK JPEG": save(t, inks, "jpegsave", withoutProfile, vips.Bool("interlace", true)),
		"16-bit PNG":            save(t, photo.To("rgb16").WithBlob(profileField, adobeRGB()), "pngsave", vips.Int("bitdepth", 16)),
		"APNG":                  threeFramePNG(t, nil),
		"animated GIF":          animation(t, 0),
		"animated WebP":         render(t, animation(t, 0), "format=webp").data,
		"JPEG XL":               save(t, photo, "jxlsave", vips.Int("effort", 3)),
		"12-bit TIFF":           tiffFile(tiffPicture(quadrants(8, 8), 3, 12)),
	} {
		for _, share := range []int{30, 50, 70, 93} {
			t.Run(fmt.Sprint(name, " ", share), func(t *testing.T) {
				cause := refusal(t, file[:len(file)*share/100], "w=20&format=png")
				assert.Equal(t, fault.Damaged, cause.Code, cause.Message)
			})
		}
	}
}

func TestACMYKJPEGThatEndsEarlyWithAnEndMarkerIsDamaged(t *testing.T) {
	file := save(t, load(t, testimage.Landscape(96, 96, 1)).To("cmyk"), "jpegsave", vips.Bool("strip", true))
	assert.Equal(t, fault.Damaged, refusal(t, slices.Concat(file[:len(file)/2], []byte{0xff, 0xd9}), "w=20").Code)
}

func TestATruncatedArithmeticJPEGIsDamaged(t *testing.T) {
	file := testimage.JPEG(quadrants(16, 16))
	file[bytes.Index(file, []byte{0xff, 0xc0})+1] = 0xc9 // Any bytes are valid in that coding.
	assert.Equal(t, [2]int{16, 16}, render(t, file, "format=png").size())
	assert.Equal(t, fault.Damaged, refusal(t, file[:len(file)-10], "format=png").Code)
}
