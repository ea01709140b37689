package jpeg_test

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	stdjpeg "image/jpeg"
	"math"
	"strings"
	"testing"

	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/render/codec/jpeg"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// strokes has thin lines of ink in its upper half, on white, as text has.
func strokes(ink ...byte) codec.Picture {
	picture := codec.Picture{Width: 64, Height: 64, Bands: len(ink), Samples: bytes.Repeat([]byte{255}, 64*64*len(ink))}
	for pixel := range 64 * 32 {
		if pixel%64%5 == 0 || pixel/64%7 == 0 {
			copy(picture.Samples[pixel*len(ink):], ink)
		}
	}
	return picture
}

func open(t *testing.T, picture codec.Picture, options codec.Options) codec.Encoder {
	t.Helper()
	encoder, err := jpeg.New(picture, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(encoder.Close)
	return encoder
}

func encode(t *testing.T, encoder codec.Encoder, quality int) codec.Trial {
	t.Helper()
	trial, err := encoder.Encode(quality)
	if err != nil {
		t.Fatal(err)
	}
	return trial
}

func decode(t *testing.T, data []byte) image.Image {
	t.Helper()
	decoded, err := stdjpeg.Decode(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	return decoded
}

func samplesOf(decoded image.Image, bands int) []byte {
	var samples []byte
	for y := range decoded.Bounds().Dy() {
		for x := range decoded.Bounds().Dx() {
			pixel := color.RGBAModel.Convert(decoded.At(x, y)).(color.RGBA)
			samples = append(samples, []byte{pixel.R, pixel.G, pixel.B}[:bands]...)
		}
	}
	return samples
}

func meanDifference(t *testing.T, got, want []byte) float64 {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d samples, want %d", len(got), len(want))
	}
	sum := 0.0
	for i := range got {
		sum += math.Abs(float64(got[i]) - float64(want[i]))
	}
	return sum / float64(len(got))
}

func TestAnotherDecoderShowsThePicture(t *testing.T) {
	sizes := []image.Point{{X: 1, Y: 1}, {X: 1, Y: 40}, {X: 40, Y: 1}, {X: 17, Y: 23}, {X: 32, Y: 16}, {X: 201, Y: 135}}
	layouts := []struct{ bands, subsampling int }{{bands: 1}, {bands: 3, subsampling: 420}, {bands: 3, subsampling: 444}}
	for _, size := range sizes {
		for _, layout := range layouts {
			t.Run(fmt.Sprint(size, layout), func(t *testing.T) {
				picture := testimage.Waves(size.X, size.Y, layout.bands)
				trial := encode(t, open(t, picture, codec.Options{Target: 90, Subsampling: layout.subsampling}), 95)
				if difference := meanDifference(t, trial.Decoded.Samples, picture.Samples); difference > 3 {
					t.Errorf("the trial's picture is %.1f levels off", difference)
				}
				shown := samplesOf(decode(t, trial.Data), layout.bands)
				if difference := meanDifference(t, shown, trial.Decoded.Samples); difference > 1.5 {
					t.Errorf("Go's decoder is %.1f levels from the trial's picture", difference)
				}
			})
		}
	}
}

func TestSizeRisesWithQuality(t *testing.T) {
	encoder := open(t, testimage.Waves(120, 90, 3), codec.Options{Target: 75})
	previous := 0
	for _, quality := range []int{1, 40, 60, 75, 90, 100} {
		size := len(encode(t, encoder, quality).Data)
		if size <= previous {
			t.Errorf("quality %d takes %d bytes, and the one before it %d", quality, size, previous)
		}
		previous = size
	}
}

func TestBytesDoNotDependOnEarlierTrials(t *testing.T) {
	for _, picture := range []codec.Picture{testimage.Waves(70, 50, 3), strokes(0, 0, 0), strokes(0)} {
		used := open(t, picture, codec.Options{Target: 75})
		encode(t, used, 30)
		fresh := open(t, picture, codec.Options{Target: 75})
		if !bytes.Equal(encode(t, used, 60).Data, encode(t, fresh, 60).Data) {
			t.Errorf("the same quality gave different files for %d bands", picture.Bands)
		}
	}
}

func TestChromaSuitsThePicture(t *testing.T) {
	const full, halved = image.YCbCrSubsampleRatio444, image.YCbCrSubsampleRatio420
	photo := testimage.Waves(64, 64, 3)
	redText := strokes(220, 0, 0)
	tests := map[string]struct {
		picture codec.Picture
		options codec.Options
		want    image.YCbCrSubsampleRatio
	}{
		"photo":                  {picture: photo, options: codec.Options{Target: 75}, want: halved},
		"photo at a high score":  {picture: photo, options: codec.Options{Target: 90}, want: full},
		"photo, asked for 4:4:4": {picture: photo, options: codec.Options{Target: 75, Subsampling: 444}, want: full},
		"text":                   {picture: redText, options: codec.Options{Target: 75}, want: full},
		"text, asked for 4:2:0":  {picture: redText, options: codec.Options{Target: 75, Subsampling: 420}, want: halved},
	}
	for name, test := range tests {
		trial := encode(t, open(t, test.picture, test.options), 75)
		if got := decode(t, trial.Data).(*image.YCbCr).SubsampleRatio; got != test.want {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

func TestWhiteBackgroundStaysWhite(t *testing.T) {
	picture := strokes(0, 0, 0)
	encoder := open(t, picture, codec.Options{Target: 75})
	for quality := 1; quality <= 100; quality += 9 {
		samples := encode(t, encoder, quality).Decoded.Samples
		if corner := samples[len(samples)-3:]; !bytes.Equal(corner, []byte{255, 255, 255}) {
			t.Errorf("quality %d turns white into %v", quality, corner)
		}
	}
}

// Black beside white gives the largest differences that JPEG's codes must hold.
func TestChequerboardsEncode(t *testing.T) {
	for _, square := range []int{1, 4, 8} {
		picture := codec.Picture{Width: 32, Height: 32, Bands: 1}
		for i := range 32 * 32 {
			picture.Samples = append(picture.Samples, byte((i%32/square+i/32/square)%2*255))
		}
		trial := encode(t, open(t, picture, codec.Options{Target: 90}), 100)
		if difference := meanDifference(t, samplesOf(decode(t, trial.Data), 1), picture.Samples); difference > 2 {
			t.Errorf("squares of %d are %.1f levels off", square, difference)
		}
	}
}

func TestExpectedScoresRise(t *testing.T) {
	black := codec.Picture{Width: 16, Height: 16, Bands: 1, Samples: make([]byte, 16*16)}
	for _, picture := range []codec.Picture{testimage.Waves(70, 50, 3), black} {
		settings := open(t, picture, codec.Options{Target: 75}).Settings()
		for i, setting := range settings[1:] {
			rises := setting.Quality > settings[i].Quality && setting.ExpectedScore > settings[i].ExpectedScore
			if !rises {
				t.Errorf("%+v follows %+v", setting, settings[i])
			}
		}
	}
}

func TestUnfitPicturesAreRefused(t *testing.T) {
	pictures := map[string]codec.Picture{
		"bands":   testimage.Waves(4, 4, 4),
		"sides":   testimage.Waves(65501, 1, 1),
		"samples": {Width: 4, Height: 4, Bands: 3, Samples: make([]byte, 47)},
	}
	for cause, picture := range pictures {
		_, err := jpeg.New(picture, codec.Options{Target: 75})
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error about the %s", err, cause)
		}
	}
}
