package webp_test

import (
	"bytes"
	"fmt"
	"image"
	"math"
	"strings"
	"testing"

	xwebp "golang.org/x/image/webp"

	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/render/codec/webp"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func open(t *testing.T, picture codec.Picture) codec.Encoder {
	t.Helper()
	encoder, err := webp.New(picture, codec.Options{Target: 75, Effort: codec.DefaultEffort})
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

// cutOut is transparent on the left, and partly so on the right.
func cutOut(width, height int) codec.Picture {
	picture := testimage.Waves(width, height, 4)
	for pixel := range width * height {
		if pixel%width < width/3 {
			picture.Samples[4*pixel+3] = 0
		}
	}
	return picture
}

func TestFilesShowThePicture(t *testing.T) {
	for _, size := range []image.Point{{X: 1, Y: 1}, {X: 1, Y: 40}, {X: 40, Y: 1}, {X: 17, Y: 23}, {X: 101, Y: 75}} {
		for _, bands := range []int{3, 4} {
			t.Run(fmt.Sprint(size, bands), func(t *testing.T) {
				picture := testimage.Waves(size.X, size.Y, bands)
				trial := encode(t, open(t, picture), 95)
				if difference := meanDifference(t, trial.Decoded.Samples, picture.Samples); difference > 3 {
					t.Errorf("the trial's picture is %.1f levels off", difference)
				}
				decoded, err := xwebp.Decode(bytes.NewReader(trial.Data))
				if err != nil {
					t.Fatal(err)
				}
				if decoded.Bounds().Size() != size {
					t.Errorf("Go's decoder finds a size of %v", decoded.Bounds().Size())
				}
			})
		}
	}
}

func TestAlphaIsExact(t *testing.T) {
	picture := cutOut(61, 45)
	trial := encode(t, open(t, picture), 30)
	for i := 3; i < len(picture.Samples); i += 4 {
		if trial.Decoded.Samples[i] != picture.Samples[i] {
			t.Fatalf("pixel %d has an alpha of %d, want %d", i/4, trial.Decoded.Samples[i], picture.Samples[i])
		}
	}
}

func TestSizeRisesWithQuality(t *testing.T) {
	encoder := open(t, testimage.Waves(120, 90, 3))
	previous := 0
	for _, quality := range []int{1, 40, 75, 90, 100} {
		size := len(encode(t, encoder, quality).Data)
		if size <= previous {
			t.Errorf("quality %d takes %d bytes, and the one before it %d", quality, size, previous)
		}
		previous = size
	}
}

func TestBytesDoNotDependOnEarlierTrials(t *testing.T) {
	picture := cutOut(70, 50)
	used := open(t, picture)
	encode(t, used, 95)
	fresh := open(t, picture)
	if !bytes.Equal(encode(t, used, 60).Data, encode(t, fresh, 60).Data) {
		t.Error("the same quality gave different files")
	}
}

func TestUnfitPicturesAreRefused(t *testing.T) {
	pictures := map[string]codec.Picture{
		"bands":   testimage.Waves(4, 4, 1),
		"sides":   testimage.Waves(16384, 1, 3),
		"samples": {Width: 4, Height: 4, Bands: 3, Samples: make([]byte, 47)},
	}
	for cause, picture := range pictures {
		_, err := webp.New(picture, codec.Options{})
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error about the %s", err, cause)
		}
	}
}
