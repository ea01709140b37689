package render

import (
	"bytes"
	"fmt"
	"image/color"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func TestSizes(t *testing.T) {
	for _, c := range []struct {
		width, height int
		query         string
		want          [2]int
	}{
		{165, 220, "w=300&allowUpscale", [2]int{300, 400}}, {900, 1, "w=100", [2]int{100, 1}}, {1, 900, "h=100", [2]int{1, 100}},
		{300, 200, "w=200&rotate=90", [2]int{200, 300}}, {300, 200, "w=200&rotate=30", [2]int{240, 215}},
		{300, 200, "aspect=1", [2]int{200, 200}},
		{1, 1, "w=50&h=20&allowUpscale&blur=1000&median=9", [2]int{50, 20}}, {3, 3, "w=1&h=1&position=entropy", [2]int{1, 1}},
	} {
		picture := testimage.Solid(c.width, c.height, red)
		for _, file := range [][]byte{testimage.PNG(picture), testimage.JPEG(picture)} {
			got := render(t, file, c.query+"&format=png")
			assert.Equal(t, c.want, got.size(), c.query)
			assertColor(t, red, got.NRGBAAt(c.want[0]/2, c.want[1]/2), 3)
		}
	}
}

func TestTransforms(t *testing.T) {
	transparent := color.NRGBA{255, 255, 255, 0}
	grey := func(level uint8) color.NRGBA { return color.NRGBA{level, level, level, 255} }
	file := testimage.PNG(quadrants(80, 40))
	for query, want := range map[string][]color.NRGBA{
		"flip": {blue, yellow, red, green}, "flop": {green, red, yellow, blue}, "rotate=90": {blue, red, yellow, green},
		"rotate=-90":     {green, yellow, red, blue},
		"mirror&turn=90": {yellow, green, blue, red}, "spin=180": {yellow, blue, green, red}, "orient=3": {yellow, blue, green, red},
		"w=20&h=40&position=east":                             {green, green, yellow, yellow},
		"w=20&h=40&focusX=0":                                  {red, red, blue, blue},
		"w=20&h=40&fit=contain":                               {transparent, transparent, transparent, transparent},
		"w=20&h=40&fit=contain&background=000":                {black, black, black, black},
		"w=20&h=40&fit=contain&fill=edge":                     {red, green, blue, yellow},
		"w=20&h=40&fit=fill&kernel=nearest":                   {red, green, blue, yellow},
		"invert":                                              {{35, 225, 225, 255}},
		"grayscale":                                           {grey(112), grey(173), grey(70), grey(215)},
		"saturation=0":                                        {grey(112), grey(173), grey(70), grey(215)},
		"brightness=0&saturation=0":                           {black, black, black, black},
		"contrast=0":                                          {grey(128), grey(128)},
		"blendColor=808080&blendMode=multiply":                {{110, 15, 15, 255}},
		"blendColor=000000&blendMode=normal&blendAlpha=50":    {{110, 15, 15, 255}},
		"blur=1.5&median=3&sharpen=1&kernel=mitchell&w=60":    {red, green, blue, yellow},
		"region=pct:50,50,50,50&w=10&kernel=lanczos2&hue=360": {yellow, yellow},
	} {
		t.Run(query, func(t *testing.T) { render(t, file, query).assertQuadrants(t, 3, want...) })
	}
}

func TestHueAndTintTurnTheColour(t *testing.T) {
	file := testimage.PNG(testimage.Solid(8, 8, color.NRGBA{170, 100, 100, 255}))
	for query, strongest := range map[string]int{"hue=120": 1, "hue=240": 2, "tint=0000ff": 2, "tint=00ff00": 1} {
		pixel := render(t, file, query).Pix[:3]
		assert.Equal(t, strongest, slices.Index(pixel, slices.Max(pixel)), "%s gave %v", query, pixel)
	}
}

func TestNormalizeStretchesToBlackAndWhite(t *testing.T) {
	ramp := testimage.Paint(200, 4, func(x, _ int) color.NRGBA {
		return color.NRGBA{uint8(80 + x/2), uint8(80 + x/2),
			uint8(80 + x/2), 255}
	})
	got := render(t, testimage.PNG(ramp), "normalize")
	assertColor(t, black, got.NRGBAAt(0, 0), 6)
	assertColor(t, white, got.NRGBAAt(199, 0), 8)
}

func TestMedianIsTheTrueMedian(t *testing.T) {
	noise := render(t, testimage.JPEG(testimage.Landscape(64, 64, 1)), "format=png")
	got := render(t, noise.data, "median=5")
	for i := range 60 * 60 {
		x, y := 2+i%60, 2+i/60
		var window []uint8
		for j := range 25 {
			window = append(window, noise.NRGBAAt(x-2+j%5, y-2+j/5).G)
		}
		slices.Sort(window)
		require.Equal(t, window[12], got.NRGBAAt(x, y).G, "at %d,%d", x, y)
	}
}

func TestKernelsDiffer(t *testing.T) {
	file, seen := testimage.JPEG(testimage.Landscape(200, 150, 1)), map[string]bool{}
	for _, kernel := range []string{"nearest", "cubic", "mitchell", "lanczos2", "lanczos3"} {
		seen[string(render(t, file, "w=130&format=png&kernel="+kernel).Pix)] = true
	}
	assert.Len(t, seen, 5)
}

func TestTextIsDrawnLiterally(t *testing.T) {
	file := testimage.PNG(testimage.Solid(400, 60, white))
	inkedWidth := func(text string) (width int) {
		got := render(t, file, "textSize=20&textAlign=west&text="+url.QueryEscape(text))
		for i := 0; i < len(got.Pix); i += 4 {
			if got.Pix[i] < 128 {
				width = max(width, i/4%400)
			}
		}
		return width
	}
	assert.Greater(t, inkedWidth("<b>x</b>"), 5*inkedWidth("x"), "the tags are letters too")
	assert.Greater(t, inkedWidth("a & <b \"c' &amp;\n😁"), 100)
}

func TestWatermarkAndBlendImages(t *testing.T) {
	input := Input{File: write(t, testimage.PNG(testimage.Solid(100, 60, white))), Overlays: map[Overlay]string{
		{"logo", "1"}: write(t, testimage.PNG(testimage.Solid(20, 10, red))), {"tint", "1"}: write(t, testimage.PNG(quadrants(50, 30))),
	}}
	outputs, err := renderAll(t, input, "mark=logo&markVersion=1&markPad=5",
		"mark=logo&markVersion=1&markW=0.5&markAlign=northwest&markAlpha=50", "blend=tint&blendVersion=1&blendMode=multiply")
	require.NoError(t, err)
	corner, faint := decode(t, outputs[0]), decode(t, outputs[1])
	for at, want := range map[[2]int]color.NRGBA{{75, 45}: red, {94, 54}: red, {74, 45}: white, {95, 55}: white} {
		assertColor(t, want, corner.NRGBAAt(at[0], at[1]), 0)
	}
	assertColor(t, color.NRGBA{237, 142, 142, 255}, faint.NRGBAAt(49, 24), 2)
	assertColor(t, white, faint.NRGBAAt(50, 24), 0)
	decode(t, outputs[2]).assertQuadrants(t, 1, red, green, blue, yellow)
}

func TestAVariantsBytesDoNotDependOnItsSiblings(t *testing.T) {
	photo := testimage.Landscape(1001, 667, 2)
	queries := []string{"w=900", "w=200", "w=200&format=webp", "w=31&format=avif", "w=200&format=png&blur=2", "w=120&h=120",
		"region=0,0,512,512&w=256&h=256&fit=fill"}
	for _, file := range [][]byte{testimage.JPEG(photo), testimage.PNG(photo)} {
		input := Input{File: write(t, file)}
		together, err := renderAll(t, input, queries...)
		require.NoError(t, err)
		for i, query := range queries {
			alone, err := renderAll(t, input, query)
			require.NoError(t, err)
			assert.True(t, bytes.Equal(alone[0], together[i]), query)
		}
	}
}

func TestTilesMeetWithoutASeam(t *testing.T) {
	file := testimage.JPEG(testimage.Landscape(600, 400, 3))
	whole := render(t, file, "region=0,0,600,400&w=400&h=200&fit=fill&format=png")
	for half := range 2 {
		tile := render(t, file, fmt.Sprintf("region=%d,0,300,400&w=200&h=200&fit=fill&format=png", 300*half))
		for y := range 200 {
			edge := 199 * (1 - half)
			assertColor(t, whole.NRGBAAt(200*half+edge, y), tile.NRGBAAt(edge, y), 1)
		}
	}
}

func TestAMasterGivesTheSameBytesWithoutTheSource(t *testing.T) {
	input := Input{File: write(t, fromCamera(testimage.JPEG(testimage.Landscape(17000, 300, 4)), 3))}
	queries := []string{"region=16384,0,616,300&w=308&h=150&fit=fill", "region=16999,0,1,300&w=1&h=19&fit=fill", "w=500"}
	direct, err := renderAll(t, input, queries...)
	require.NoError(t, err)

	input.Master = filepath.Join(t.TempDir(), "master")
	building, err := renderAll(t, input, queries...)
	require.NoError(t, err)
	require.NoError(t, os.Remove(input.File))
	mastered, err := renderAll(t, input, queries...)
	require.NoError(t, err)
	assert.Equal(t, direct, building)
	assert.Equal(t, direct, mastered)
}
