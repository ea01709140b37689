package ssimulacra2

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

// The pictures are made with whole numbers alone, so that they are the same on every machine.
func paint(width, height, bands int, sample func(x, y, band int) int) codec.Picture {
	picture := codec.Picture{Width: width, Height: height, Bands: bands, Samples: make([]byte, width*height*bands)}
	for i := range picture.Samples {
		pixel := i / bands
		picture.Samples[i] = byte(min(max(sample(pixel%width, pixel/width, i%bands), 0), 255))
	}
	return picture
}

func at(picture codec.Picture, x, y, band int) int {
	x = min(x, picture.Width-1)
	y = min(y, picture.Height-1)
	return int(picture.Samples[(y*picture.Width+x)*picture.Bands+band])
}

// wave rises from 0 to the height and falls again.
func wave(position, height int) int {
	position %= 2 * height
	return min(position, 2*height-position)
}

// textured has slopes of colour under grain, like a photo.
func textured(width, height, bands int) codec.Picture {
	random := rand.NewPCG(1, 2)
	return paint(width, height, bands, func(x, y, band int) int {
		return 20 + wave(x*(band+1)+y, 140) + wave(3*y+x*x/90, 60) + int(random.Uint64()%16)
	})
}

// sky is bright and smooth, which is where the reference tool's rounding errors weigh most.
func sky(width, height int) codec.Picture {
	return paint(width, height, 3, func(x, y, band int) int { return 150 + 15*band + (x+2*y)/30 })
}

// page has rows of small red marks on white, under a blue bar.
func page(width, height int) codec.Picture {
	return paint(width, height, 3, func(x, y, band int) int {
		if y < 40 {
			return 30 + 50*band
		}
		if y%24 < 10 && x < width/2 && (x*7+y*y)%11 < 4 {
			return []int{200, 0, 20}[band]
		}
		return 255
	})
}

func noisy(picture codec.Picture, reach int) codec.Picture {
	random := rand.NewPCG(3, 4)
	return paint(picture.Width, picture.Height, picture.Bands, func(x, y, band int) int {
		return at(picture, x, y, band) + int(random.Uint64()>>33)%(2*reach+1) - reach
	})
}

func banded(picture codec.Picture, step int) codec.Picture {
	return paint(picture.Width, picture.Height, picture.Bands, func(x, y, band int) int {
		return at(picture, x, y, band)/step*step + step/2
	})
}

// smeared mixes each pixel with two neighbours, which get one share each.
func smeared(picture codec.Picture, shares int) codec.Picture {
	return paint(picture.Width, picture.Height, picture.Bands, func(x, y, band int) int {
		return ((shares-2)*at(picture, x, y, band) + at(picture, x+1, y, band) + at(picture, x, y+1, band) + shares/2) / shares
	})
}

func speckled(picture codec.Picture) codec.Picture {
	return paint(picture.Width, picture.Height, picture.Bands, func(x, y, band int) int {
		if (x*5+y*y+band)%37 == 0 {
			return at(picture, x, y, band) + 1
		}
		return at(picture, x, y, band)
	})
}

func withAlpha(picture codec.Picture, alpha int) codec.Picture {
	return paint(picture.Width, picture.Height, picture.Bands+1, func(x, y, band int) int {
		if band == picture.Bands {
			return alpha
		}
		return at(picture, x, y, band)
	})
}

func score(t *testing.T, original, other codec.Picture) float64 {
	t.Helper()
	reference, err := NewReference(original)
	if err != nil {
		t.Fatal(err)
	}
	defer reference.Close()
	result, err := reference.Score(other)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

type pair struct {
	name     string
	original codec.Picture
	other    codec.Picture
	// want is what the ssimulacra2 command of libjxl 0.11.2 printed for the two as PNGs.
	want float64
}

func scoredPairs() []pair {
	photo := textured(301, 203, 3)
	grey := textured(200, 150, 1)
	translucent := textured(200, 150, 4)
	translucentGrey := textured(200, 150, 2)
	smooth := sky(640, 480)
	text := page(400, 300)
	icon := textured(40, 33, 3)
	smallest := textured(8, 8, 3)
	strip := textured(500, 15, 3)
	return []pair{
		{name: "light noise", original: photo, other: noisy(photo, 2), want: 93.852},
		{name: "heavy noise", original: photo, other: noisy(photo, 24), want: 45.770},
		{name: "banding", original: photo, other: banded(photo, 16), want: 81.490},
		{name: "blur", original: photo, other: smeared(photo, 3), want: 69.073},
		{name: "smooth and nearly lossless", original: smooth, other: speckled(smooth), want: 93.981},
		{name: "smooth with banding", original: smooth, other: banded(smooth, 4), want: 73.916},
		{name: "text a little smeared", original: text, other: smeared(text, 40), want: 84.641},
		{name: "text smeared", original: text, other: smeared(text, 6), want: 15.056},
		{name: "grey", original: grey, other: noisy(grey, 6), want: 81.135},
		{name: "alpha", original: translucent, other: noisy(translucent, 8), want: 81.882},
		{name: "grey with alpha", original: translucentGrey, other: noisy(translucentGrey, 8), want: 77.298},
		{name: "alpha was lost", original: withAlpha(photo, 245), other: photo, want: 83.036},
		{name: "alpha was gained", original: photo, other: withAlpha(photo, 230), want: 69.572},
		{name: "four scales", original: icon, other: noisy(icon, 10), want: -12.263},
		{name: "two scales", original: smallest, other: noisy(smallest, 20), want: 86.037},
		{name: "strip", original: strip, other: noisy(strip, 10), want: 80.466},
	}
}

func TestScoresAgreeWithTheReferenceTool(t *testing.T) {
	for _, pair := range scoredPairs() {
		if got := score(t, pair.original, pair.other); !(math.Abs(got-pair.want) <= 0.5) {
			t.Errorf("%s: the score is %.3f, and the tool's is %.3f", pair.name, got, pair.want)
		}
	}
}

func TestEverySizeScoresFrom100Down(t *testing.T) {
	sides := []int{1, 2, 7, 8, 9, 16, 17, 130}
	for _, width := range sides {
		for _, height := range sides {
			for bands := 1; bands <= 4; bands++ {
				original := textured(width, height, bands)
				brighter := func(by int) float64 {
					other := paint(width, height, bands, func(x, y, band int) int { return at(original, x, y, band) + by })
					return score(t, original, other)
				}
				same, near, far := brighter(0), brighter(3), brighter(40)
				if ordered := same == 100 && near < same && far < near; !ordered {
					t.Errorf("%dx%dx%d: scores of %v, %v and %v as the error grows", width, height, bands, same, near, far)
				}
			}
		}
	}
}

func TestOnlyWhatIsSeenCounts(t *testing.T) {
	grey := textured(64, 48, 1)
	asRGB := paint(64, 48, 3, func(x, y, _ int) int { return at(grey, x, y, 0) })
	for _, pair := range []pair{
		{name: "grey as RGB", original: grey, other: asRGB},
		{name: "RGB as grey", original: asRGB, other: grey},
		{name: "opaque alpha", original: withAlpha(asRGB, 255), other: asRGB},
		{name: "hidden colours", original: withAlpha(asRGB, 0), other: withAlpha(noisy(asRGB, 50), 0)},
	} {
		if got := score(t, pair.original, pair.other); got != 100 {
			t.Errorf("%s: the score is %v, not 100", pair.name, got)
		}
	}
}

func TestAReferenceOutlivesItsSamplesAndEarlierScores(t *testing.T) {
	original := textured(150, 130, 3)
	others := []codec.Picture{noisy(original, 20), banded(original, 4)}
	want := []float64{score(t, original, others[0]), score(t, original, others[1])}
	reference, err := NewReference(original)
	if err != nil {
		t.Fatal(err)
	}
	defer reference.Close()
	clear(original.Samples)
	var got []float64
	for _, other := range others {
		result, err := reference.Score(other)
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, result)
	}
	if !slices.Equal(got, want) {
		t.Errorf("the scores are %v, and %v with a reference each", got, want)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	expect := func(err error, want string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, and should say %q", err, want)
		}
	}
	original := textured(16, 16, 3)
	reference, err := NewReference(original)
	if err != nil {
		t.Fatal(err)
	}
	defer reference.Close()
	for want, picture := range map[string]codec.Picture{
		"0x0":                        {},
		"5 bands":                    textured(16, 16, 5),
		"700 samples instead of 768": {Width: 16, Height: 16, Bands: 3, Samples: make([]byte, 700)},
	} {
		_, err = NewReference(picture)
		expect(err, want)
		_, err = reference.Score(picture)
		expect(err, want)
	}
	_, err = reference.Score(textured(32, 8, 3))
	expect(err, "32x8 cannot be compared with one of 16x16")
	reference.Close()
	_, err = reference.Score(original)
	expect(err, "closed")
}

func BenchmarkScore(b *testing.B) {
	original := textured(1000, 1000, 3)
	other := noisy(original, 4)
	reference, err := NewReference(original)
	if err != nil {
		b.Fatal(err)
	}
	defer reference.Close()
	for b.Loop() {
		if _, err := reference.Score(other); err != nil {
			b.Fatal(err)
		}
	}
}
