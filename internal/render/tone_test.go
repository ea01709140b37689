package render

import (
	"image/color"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func greyOf(level int) color.NRGBA {
	return color.NRGBA{R: uint8(level), G: uint8(level), B: uint8(level), A: 255}
}

func TestTonesOfAFlatColour(t *testing.T) {
	for _, c := range []struct {
		query    string
		in, want color.NRGBA
	}{
		{"exposure=1", greyOf(128), greyOf(176)},
		{"exposure=-1", white, greyOf(188)},
		{"exposure=2", color.NRGBA{R: 200, A: 90}, color.NRGBA{R: 255, A: 90}},
		{"gamma=2", greyOf(64), greyOf(128)},
		{"gamma=0.5", greyOf(128), greyOf(64)},
		{"duotone=000080,ff8000", black, color.NRGBA{B: 128, A: 255}},
		{"duotone=000080,ff8000", greyOf(128), color.NRGBA{R: 128, G: 64, B: 64, A: 255}},
		{"duotone=000080,ff8000&grayscale", white, color.NRGBA{R: 255, G: 128, A: 255}},
		{"duotone=000080,ff8000&duotoneAlpha=50", white, color.NRGBA{R: 255, G: 192, B: 128, A: 255}},
		{"vibrance=1", greyOf(90), greyOf(90)},
		{"vibrance=-1", color.NRGBA{B: 255, A: 255}, color.NRGBA{B: 255, A: 255}},
		{"enhance", greyOf(40), greyOf(40)},
		{"sharpen=3&sharpenSigma=10", red, red},
	} {
		t.Run(c.query, func(t *testing.T) {
			assertColor(t, c.want, render(t, testimage.PNG(testimage.Solid(8, 8, c.in)), c.query).NRGBAAt(4, 4), 1)
		})
	}
}

func TestVibranceChangesADullColour(t *testing.T) {
	file := testimage.PNG(testimage.Solid(8, 8, color.NRGBA{R: 110, G: 120, B: 140, A: 255}))
	spread := func(query string) int {
		pixel := render(t, file, query).NRGBAAt(4, 4)
		return int(pixel.B) - int(pixel.R)
	}
	assert.Greater(t, spread("vibrance=1"), 50)
	assert.Less(t, spread("vibrance=-1"), 10)
}

func TestAWiderUnsharpMaskReachesFurther(t *testing.T) {
	step := testimage.PNG(testimage.Paint(80, 8, func(x, _ int) color.NRGBA { return greyOf(100 + x/40*60) }))
	assertColor(t, greyOf(100), render(t, step, "sharpen=1").NRGBAAt(36, 4), 0)
	assert.Less(t, render(t, step, "sharpen=1&sharpenSigma=5").NRGBAAt(36, 4).R, uint8(92))
}

func TestEnhanceStretchesOnlyADullPicture(t *testing.T) {
	ramp := func(darkest, lightest int) []byte {
		return testimage.PNG(testimage.Paint(256, 4, func(x, _ int) color.NRGBA { return greyOf(darkest + x*(lightest-darkest)/255) }))
	}
	for _, c := range []struct{ darkest, lightest, wantDarkest, wantLightest int }{
		{darkest: 0, lightest: 255, wantDarkest: 0, wantLightest: 255},
		{darkest: 40, lightest: 215, wantDarkest: 0, wantLightest: 255},
		{darkest: 103, lightest: 153, wantDarkest: 78, wantLightest: 178},
	} {
		got := render(t, ramp(c.darkest, c.lightest), "enhance")
		assertColor(t, greyOf(c.wantDarkest), got.NRGBAAt(0, 0), 3)
		assertColor(t, greyOf(128), got.NRGBAAt(128, 0), 3)
		assertColor(t, greyOf(c.wantLightest), got.NRGBAAt(255, 0), 3)
	}
}

func TestAVariantThatSharesPixelsSharesTheirWarnings(t *testing.T) {
	config := argumentlist.Config{Width: 20, Format: argumentlist.PNG}
	source := openFor(t, testimage.PNG(quadrants(80, 40)), config)
	_, err := source.Render(config)
	require.NoError(t, err)
	source.last.warnings = []string{"from a step"}

	config.Format = argumentlist.WebP
	shared, err := source.Render(config)
	require.NoError(t, err)
	assert.Equal(t, []string{"from a step"}, shared.Warnings)
}
