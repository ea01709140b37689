package avif

import (
	"bytes"
	"image/color"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

var noOptions = codec.Options{Effort: codec.DefaultEffort}

func paint(width, height, bands int, at func(x, y int) color.NRGBA) codec.Picture {
	picture := codec.Picture{Width: width, Height: height, Bands: bands}
	for y := range height {
		for x := range width {
			c := at(x, y)
			picture.Samples = append(picture.Samples, []byte{c.R, c.G, c.B, c.A}[:bands]...)
		}
	}
	return picture
}

// photo fades in from the left if it has alpha.
func photo(width, height, bands int) codec.Picture {
	landscape := testimage.Landscape(200, 200, 1)
	return paint(width, height, bands, func(x, y int) color.NRGBA {
		pixel, _ := color.NRGBAModel.Convert(landscape.At(x, 199-y)).(color.NRGBA)
		pixel.A = uint8(min(4*x, 255))
		return pixel
	})
}

func grid(width, height, bands int) codec.Picture {
	return paint(width, height, bands, func(x, y int) color.NRGBA {
		if x%7 == 3 || y%11 == 3 {
			return color.NRGBA{R: 230, G: 20, B: 30, A: 255}
		}
		return color.NRGBA{R: 30, G: 50, B: 190, A: 255}
	})
}

func meanError(t *testing.T, want, got codec.Picture) float64 {
	t.Helper()
	require.Equal(t, []int{want.Width, want.Height, want.Bands}, []int{got.Width, got.Height, got.Bands})
	total := 0
	for i, sample := range want.Samples {
		total += int(max(sample, got.Samples[i]) - min(sample, got.Samples[i]))
	}
	return float64(total) / float64(len(want.Samples))
}

func encodeAt(t *testing.T, picture codec.Picture, options codec.Options, quality int) codec.Trial {
	t.Helper()
	encoder, err := New(picture, options)
	require.NoError(t, err)
	defer encoder.Close()
	trial, err := encoder.Encode(quality)
	require.NoError(t, err)
	return trial
}

func TestOddAndTinyPicturesComeBack(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {2, 3}, {1, 70}, {67, 1}, {65, 33}} {
		for bands := 3; bands <= 4; bands++ {
			for _, picture := range []codec.Picture{photo(size[0], size[1], bands), grid(size[0], size[1], bands)} {
				assert.Less(t, meanError(t, picture, encodeAt(t, picture, noOptions, 100).Decoded), 2.0, "%v in %d bands", size, bands)
			}
		}
	}
}

func TestSettingsRiseAndEachHasItsOwnQuantizer(t *testing.T) {
	encoder, err := New(photo(32, 32, 3), noOptions)
	require.NoError(t, err)
	defer encoder.Close()
	settings := encoder.Settings()
	assert.Equal(t, 1, settings[0].Quality)
	assert.Equal(t, 100, settings[len(settings)-1].Quality)
	for i, setting := range settings[1:] {
		assert.Greater(t, setting.ExpectedScore, settings[i].ExpectedScore)
		assert.Equal(t, quantizerOf(settings[i].Quality)-1, quantizerOf(setting.Quality))
	}
}

func TestAFileDependsOnItsQualityAndNotOnEarlierOnes(t *testing.T) {
	picture := photo(96, 80, 4)
	encoder, err := New(picture, noOptions)
	require.NoError(t, err)
	defer encoder.Close()
	low, err := encoder.Encode(20)
	require.NoError(t, err)
	high, err := encoder.Encode(90)
	require.NoError(t, err)
	assert.Less(t, len(low.Data), len(high.Data))
	assert.Greater(t, meanError(t, picture, low.Decoded), meanError(t, picture, high.Decoded))
	assert.Equal(t, encodeAt(t, picture, noOptions, 90).Data, high.Data)
}

func TestEveryEffortEncodesAtBothEndsOfTheScale(t *testing.T) {
	for _, picture := range []codec.Picture{photo(24, 17, 4), grid(24, 17, 3)} {
		for effort := range 11 {
			options := codec.Options{Effort: effort}
			low, high := encodeAt(t, picture, options, 1), encodeAt(t, picture, options, 100)
			assert.GreaterOrEqual(t, meanError(t, picture, low.Decoded), meanError(t, picture, high.Decoded), "effort %d", effort)
		}
	}
}

func TestChromaIsFullUnlessTheQueryHalvesIt(t *testing.T) {
	lines := grid(71, 45, 3)
	assert.Less(t, meanError(t, lines, encodeAt(t, lines, noOptions, 70).Decoded), 3.0)
	halved := codec.Options{Subsampling: 420, Effort: codec.DefaultEffort}
	assert.Greater(t, meanError(t, lines, encodeAt(t, lines, halved, 70).Decoded), 10.0)
}

func TestAFileIsTaggedAsFullRangeSRGB(t *testing.T) {
	data, err := EncodeDefault(photo(16, 16, 3), noOptions)
	require.NoError(t, err)
	assert.True(t, bytes.Contains(data, []byte("colrnclx\x00\x01\x00\x0d\x00\x01\x80")))
}

func TestTheDefaultIsFinerForASmoothPicture(t *testing.T) {
	smooth := surveyOf(paint(64, 64, 3, func(x, y int) color.NRGBA { return color.NRGBA{R: uint8(x), G: uint8(y)} }))
	rough := surveyOf(paint(64, 64, 3, func(x, y int) color.NRGBA { return color.NRGBA{G: uint8((x*37 + y*59) % 90)} }))
	assert.Less(t, ssimTuning.defaultQuantizer(smooth, defaultSpeed), ssimTuning.defaultQuantizer(rough, defaultSpeed)-8)
}

func TestOnlyADrawingCountsAsAGraphic(t *testing.T) {
	assert.True(t, surveyOf(grid(100, 100, 3)).isGraphic)
	assert.False(t, surveyOf(photo(200, 200, 3)).isGraphic)

	cutOut := photo(200, 200, 3)
	for i := range 200 * 200 {
		if x, y := i%200-100, i/200-100; x*x+y*y > 80*80 {
			copy(cutOut.Samples[3*i:], []byte{255, 255, 255})
		}
	}
	assert.False(t, surveyOf(cutOut).isGraphic, "a photo on a white ground")
}

func TestOnlyALargeGraphicGoesWithoutCopiesOfShapes(t *testing.T) {
	noCopies := option{name: "enable-intrabc", value: "0"}
	assert.Contains(t, tuningFor(survey{isGraphic: true}, 3840*2160, false).options, noCopies)
	assert.NotContains(t, tuningFor(survey{isGraphic: true}, 1920*1080, false).options, noCopies)
}

func TestAMalformedPictureIsRefused(t *testing.T) {
	_, err := New(codec.Picture{Width: 2, Height: 2, Bands: 1, Samples: make([]byte, 4)}, noOptions)
	assert.ErrorContains(t, err, "3 or 4 bands")
	_, err = EncodeDefault(codec.Picture{Width: 2, Height: 2, Bands: 3, Samples: make([]byte, 11)}, noOptions)
	assert.ErrorContains(t, err, "11 samples")
}
