package render

import (
	"image"
	"image/color"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func TestRoundCornersCoverTheRightArea(t *testing.T) {
	const corner = 1 - math.Pi/4 // what a radius of one cuts away
	file := testimage.PNG(testimage.Solid(101, 60, red))
	for query, want := range map[string]float64{
		"radius=max":       101 * 60 * math.Pi / 4,
		"radius=20":        101*60 - 4*corner*20*20,
		"radius=900":       101*60 - 4*corner*30*30,
		"radius=50,0,10,0": 101*60 - corner*(50*50+10*10),
	} {
		got := render(t, file, query)
		area, soft := 0.0, 0
		for i := 3; i < len(got.Pix); i += 4 {
			area += float64(got.Pix[i]) / 255
			if got.Pix[i] > 0 && got.Pix[i] < 255 {
				soft++
			}
		}
		assert.InDelta(t, want, area, 2, query)
		assert.Greater(t, soft, 50, "%s should be anti-aliased", query)
	}
}

func TestWhatIsCutFromACorner(t *testing.T) {
	cleared := color.NRGBA{R: 255, G: 255, B: 255}
	file := testimage.PNG(testimage.Solid(200, 200, red))
	for query, want := range map[string]color.NRGBA{
		"radius=max":                           cleared,
		"radius=max&grayscale":                 cleared,
		"radius=0,90,90,90":                    red,
		"radius=max&format=jpg":                white,
		"radius=max&format=jpg&background=000": black,
		"radius=max&flatten&background=000":    black,
		"radius=max&border=9":                  cleared,
	} {
		t.Run(query, func(t *testing.T) { assertColor(t, want, render(t, file, query).NRGBAAt(2, 2), 2) })
	}
	assert.Equal(t, "jpg", render(t, testimage.JPEG(testimage.Solid(9, 9, red)), "radius=max").format)

	translucent := color.NRGBA{R: 200, A: 100}
	assertColor(t, translucent, render(t, testimage.PNG(testimage.Solid(9, 9, translucent)), "radius=max").NRGBAAt(4, 4), 1)

	frames := render(t, animation(t, 0), "radius=15&format=webp&lossless")
	for frame := range 3 {
		assert.Zero(t, frames.NRGBAAt(0, 40*frame).A)
		assert.EqualValues(t, 255, frames.NRGBAAt(60, 40*frame).A)
	}
}

func TestABorderLiesOnTheRim(t *testing.T) {
	file := testimage.PNG(testimage.Solid(100, 100, red))
	for query, spots := range map[string]map[image.Point]color.NRGBA{
		"border=5":                      {{0, 0}: black, {4, 50}: black, {5, 50}: red, {94, 94}: red, {95, 94}: black},
		"border=5&borderColor=00000080": {{0, 0}: {R: 110, G: 15, B: 15, A: 255}},
		"border=70":                     {{50, 50}: black},
		"border=10&radius=max":          {{18, 18}: black, {24, 24}: red, {50, 5}: black},
		"border=10&radius=4":            {{9, 9}: black, {10, 10}: red},
	} {
		t.Run(query, func(t *testing.T) {
			got := render(t, file, query)
			assert.Equal(t, [2]int{100, 100}, got.size())
			for spot, want := range spots {
				assertColor(t, want, got.NRGBAAt(spot.X, spot.Y), 1)
			}
		})
	}
}
