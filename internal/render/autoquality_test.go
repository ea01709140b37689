package render

import (
	"image/color"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/search"
	"github.com/offprint-dev/offprint/internal/render/ssimulacra2"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// renderOutputs returns all that the renderer says of each variant.
func renderOutputs(t *testing.T, file []byte, query string) []Output {
	t.Helper()
	set, err := argumentlist.Parse(query, argumentlist.Limits{})
	require.NoError(t, err)
	source, err := Open(Input{File: write(t, file), Limits: testLimits})
	require.NoError(t, err)
	defer source.Close()
	require.NoError(t, source.Decode(set.Configs))
	var outputs []Output
	for _, config := range set.Configs {
		output, err := source.Render(config)
		require.NoError(t, err)
		outputs = append(outputs, output)
	}
	return outputs
}

// scoreOf decodes a file with libvips, and so with other code than the search used.
func scoreOf(t *testing.T, png []byte, output Output) float64 {
	t.Helper()
	var scope vips.Scope
	defer scope.Close()
	original, err := scope.Call("pngload_buffer", vips.Blob("buffer", png)).Pixels()
	require.NoError(t, err)
	image := scope.Call(savers[output.Format].loader, vips.Blob("buffer", output.Data))
	if image.SampleType() != "uchar" {
		image = image.Linear([]float64{255.0 / 65472}, []float64{0}).Rounded() // 10 bits, shifted to the top of 16
	}
	decoded, err := image.Pixels()
	require.NoError(t, err)
	reference, err := ssimulacra2.NewReference(pictureOf(original))
	require.NoError(t, err)
	defer reference.Close()
	score, err := reference.Score(pictureOf(decoded))
	require.NoError(t, err)
	return score
}

// landscapePNG has 8 bits a sample, and the alpha of each column.
func landscapePNG(width, height int, alpha func(x int) uint8) []byte {
	landscape := testimage.Landscape(width, height, 1)
	return testimage.PNG(testimage.Paint(width, height, func(x, y int) color.NRGBA {
		pixel, _ := color.NRGBAModel.Convert(landscape.At(x, y)).(color.NRGBA)
		pixel.A = alpha(x)
		return pixel
	}))
}

func TestAutoQualityLandsNearItsScore(t *testing.T) {
	photo := landscapePNG(321, 213, func(int) uint8 { return 255 })
	for _, query := range []string{"format=jpg;webp;avif;heic&quality=auto:60", "format=jpg;avif&quality=auto:75&strip=true;false"} {
		set, err := argumentlist.Parse(query, argumentlist.Limits{})
		require.NoError(t, err)
		for i, output := range renderOutputs(t, photo, query) {
			name, target := set.Configs[i].Query(), set.Configs[i].QualityScore
			assert.Empty(t, output.Warnings, name)
			assert.GreaterOrEqual(t, output.Score, target-search.MostBelow, name)
			assert.LessOrEqual(t, output.Score, target+search.MostAbove, name)
			assert.InDelta(t, scoreOf(t, photo, output), output.Score, 0.5, name)
			assert.Positive(t, output.Quality, name)
		}
	}
}

func TestAutoQualityDoesNotDependOnSiblings(t *testing.T) {
	photo := testimage.JPEG(testimage.Landscape(400, 300, 2))
	among := renderOutputs(t, photo, "w=200;120&format=jpg;webp;avif&quality=auto")
	for i, format := range []string{"jpg", "webp", "avif"} {
		assert.Equal(t, among[3+i].Data, renderOutputs(t, photo, "w=120&quality=auto&format="+format)[0].Data, format)
	}
}

func TestAutoQualitySaysWhatItCannotDo(t *testing.T) {
	photo := testimage.PNG(testimage.Landscape(160, 120, 1))
	for query, warning := range map[string]string{
		"format=webp&quality=auto:99":       "out of reach",
		"format=png&quality=auto":           "does not apply to png",
		"format=avif&lossless&quality=auto": "lossless",
	} {
		output := renderOutputs(t, photo, query)[0]
		require.Len(t, output.Warnings, 1, query)
		assert.Contains(t, output.Warnings[0], warning)
	}
}

func TestAutoQualityKeepsAFlatGraphicLossless(t *testing.T) {
	stripes := testimage.Paint(200, 120, func(x, y int) color.NRGBA { return []color.NRGBA{red, white, blue}[(x/7+y/5)%3] })
	output := renderOutputs(t, testimage.PNG(stripes), "format=webp&quality=auto")[0]
	assert.Empty(t, output.Warnings)
	assert.Equal(t, 100.0, scoreOf(t, testimage.PNG(stripes), output))
}

func TestAutoQualityDoesNotMakeAPhotoWithAPlainPartLossless(t *testing.T) {
	landscape := testimage.Landscape(200, 200, 1)
	file := testimage.PNG(testimage.Paint(200, 200, func(x, y int) color.NRGBA {
		if y < 120 {
			return white
		}
		pixel, _ := color.NRGBAModel.Convert(landscape.At(x, y)).(color.NRGBA)
		return pixel
	}))
	output := renderOutputs(t, file, "format=webp&quality=auto:99")[0]
	assert.Less(t, output.Score, 100.0)
	require.Len(t, output.Warnings, 1)
	assert.Contains(t, output.Warnings[0], "out of reach")
}

func TestAutoQualityOnAlphaTinyPicturesAndAnimations(t *testing.T) {
	fading := landscapePNG(160, 120, func(x int) uint8 { return uint8(min(x*2, 255)) })
	for _, output := range renderOutputs(t, fading, "format=webp;avif&quality=auto") {
		assert.GreaterOrEqual(t, scoreOf(t, fading, output), 75-search.MostBelow, output.Format)
	}
	for _, output := range renderOutputs(t, fading, "w=1;5&grayscale=true;false&format=jpg;webp;avif&quality=auto") {
		assert.NotEmpty(t, output.Data)
	}

	moving := renderOutputs(t, animation(t, 0), "format=webp&quality=auto")[0]
	assert.Contains(t, string(moving.Data), "ANIM")
	assert.Contains(t, moving.Warnings, "the score is estimated from parts of the animation's frames")
}

func TestALargePictureIsSearchedOnASample(t *testing.T) {
	output := renderOutputs(t, testimage.JPEG(testimage.Landscape(600, 400, 1)), "w=3030&allowUpscale&format=jpg&quality=auto")[0]
	assert.Equal(t, []string{"the score is estimated from parts of this large picture"}, output.Warnings)
	assert.InDelta(t, 75.75, output.Score, 2.25)
}
