package render

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func TestEveryOrientationComesOutUprightAndUntagged(t *testing.T) {
	for orientation := 1; orientation <= 8; orientation++ {
		pixels := stored(quadrants(120, 80), orientation)
		jpeg := fromCamera(testimage.JPEG(pixels), orientation)
		tagged := decode(t, jpeg).header
		for format, file := range map[string][]byte{
			"jpg": jpeg, "tiff": save(t, tagged, "tiffsave"),
			"webp": save(t, tagged, "webpsave", vips.Bool("lossless", true)), "png": save(t, tagged, "pngsave"),
		} {
			t.Run(fmt.Sprint(format, orientation), func(t *testing.T) {
				got := render(t, file, "w=60&format=jpg")
				assert.Equal(t, [2]int{60, 40}, got.size())
				got.assertQuadrants(t, 6, red, green, blue, yellow)
				assert.Equal(t, 1, got.header.IntField("orientation", 1))
			})
		}
	}
}

func TestSizeIsWorkedOutAfterRotating(t *testing.T) {
	file := fromCamera(testimage.JPEG(quadrants(600, 400)), 6)
	assert.Equal(t, [2]int{100, 150}, render(t, file, "w=100").size())

	source, err := Open(Input{File: write(t, file), Limits: testLimits})
	require.NoError(t, err)
	defer source.Close()
	assert.Equal(t, plan.Size{W: 400, H: 600}, source.Upright())
}

func TestOrientationAppliesWhenNothingIsResized(t *testing.T) {
	got := render(t, fromCamera(testimage.JPEG(stored(quadrants(300, 300), 6)), 6), "w=500")
	assert.Equal(t, [2]int{300, 300}, got.size())
	got.assertQuadrants(t, 6, red, green, blue, yellow)
}

func TestCropsAreInUprightCoordinates(t *testing.T) {
	for orientation := 1; orientation <= 8; orientation++ {
		file := fromCamera(testimage.JPEG(stored(quadrants(160, 96), orientation)), orientation)
		render(t, file, "region=90,4,60,36&format=png").assertQuadrants(t, 6, green, green, green, green)
		render(t, file, "w=16&h=96&position=west&format=png").assertQuadrants(t, 6, red, red, blue, blue)
	}
}

func TestHEICIsRotatedOnce(t *testing.T) {
	tagged := load(t, stored(quadrants(128, 192), 6)).WithInt("orientation", 6)
	file := save(t, tagged, "heifsave", vips.Int("bitdepth", 8), vips.Int("Q", 90))
	if !bytes.Contains(file, []byte("irot")) { // newer savers write it themselves
		file = withQuarterTurn(t, file, 3)
	}
	require.Contains(t, string(file), "Exif")
	got := render(t, file, "format=png")
	assert.Equal(t, [2]int{128, 192}, got.size())
	got.assertQuadrants(t, 10, red, green, blue, yellow)
}
