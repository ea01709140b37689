package render

import (
	"image/color"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// renderConfig takes the fields that only dialects set, such as subsampling.
func renderConfig(t *testing.T, file []byte, query string) Output {
	t.Helper()
	output, _ := renderBeside(t, file, query)
	return output
}

func TestColoredLinesKeepTheirChromaInHEIF(t *testing.T) {
	lines := testimage.PNG(testimage.Paint(160, 96, func(x, y int) color.NRGBA {
		if x%7 == 3 || y%11 == 3 {
			return red
		}
		return blue
	}))
	for _, query := range []string{"format=avif", "format=avif&strip=false", "format=avif&quality=70", "format=heic"} {
		full := scoreOf(t, lines, renderConfig(t, lines, query))
		halved := scoreOf(t, lines, renderConfig(t, lines, query+"&subsampling=420"))
		assert.Greater(t, full, 70.0, query)
		assert.Less(t, halved, full-20, query)
	}
}

func TestAPhotoWithAQualityHasHalfChromaUnlessTheQuerySaysOtherwise(t *testing.T) {
	photo := landscapePNG(160, 96, func(int) uint8 { return 255 })
	for _, query := range []string{"format=avif&quality=50", "format=heic&quality=50"} {
		plain := renderConfig(t, photo, query).Data
		assert.Equal(t, plain, renderConfig(t, photo, query+"&subsampling=420").Data, query)
		assert.NotEqual(t, plain, renderConfig(t, photo, query+"&subsampling=444").Data, query)
	}
}

func TestTheDefaultAVIFLooksBetterThanQuality50WithAndWithoutMetadata(t *testing.T) {
	photo := landscapePNG(321, 213, func(int) uint8 { return 255 })
	plain := scoreOf(t, photo, renderConfig(t, photo, "format=avif&quality=50"))
	for _, output := range renderOutputs(t, photo, "format=avif&strip=true;false") {
		assert.Greater(t, scoreOf(t, photo, output), plain+4)
	}
}
