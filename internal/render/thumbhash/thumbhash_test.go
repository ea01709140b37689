package thumbhash_test

import (
	"encoding/base64"
	"image/color"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/render/thumbhash"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// The hashes are those that the format's own JavaScript package gives for the same pixels.
func TestAgainstTheReference(t *testing.T) {
	hash := func(width, height int, alpha func(x, y int) int) string {
		return base64.StdEncoding.EncodeToString(thumbhash.Encode(testimage.Paint(width, height, func(x, y int) color.NRGBA {
			return color.NRGBA{uint8(x*x*3 + y*7), uint8((x*y + y*y) % 200), uint8(x*3 + y*y/8), uint8(alpha(x, y))}
		})))
	}
	assert.Equal(t, "nUcGJIJRdncCeHeTdmiu+4u3+Q==", hash(64, 40, func(int, int) int { return 255 }))
	assert.Equal(t, "3DeCEwIXZ4IJ+Thojl/1iEBrIlyGaHc=", hash(30, 50, func(x, y int) int { return x*x/4 + y*3 }))
}

func TestTheDominantColourIsTheCommonestThatCanBeSeen(t *testing.T) {
	stripes := []color.NRGBA{testimage.Red, testimage.Blue, testimage.Blue, {}, {}, {}}
	assert.Equal(t, "#1e1edc", thumbhash.DominantColor(testimage.Paint(6, 6, func(x, _ int) color.NRGBA { return stripes[x] })))
	assert.Equal(t, "#ffffff", thumbhash.DominantColor(testimage.Solid(6, 6, color.NRGBA{})))
}
