package codec

import (
	"math/rand/v2"
	"testing"
)

type rgb [3]byte

func paint(width, height, bands int, colorAt func(x, y int) rgb) Picture {
	picture := Picture{Width: width, Height: height, Bands: bands}
	for y := range height {
		for x := range width {
			color := colorAt(x, y)
			pixel := []byte{color[0], color[1], color[2], 255}
			picture.Samples = append(picture.Samples, pixel[:bands]...)
		}
	}
	return picture
}

func TestOnlyThinColoredStrokesNeedFullChroma(t *testing.T) {
	red, blue, white, black := rgb{230, 20, 30}, rgb{30, 50, 190}, rgb{255, 255, 255}, rgb{}
	random := rand.New(rand.NewPCG(1, 2))
	cases := []struct {
		name   string
		isInk  func(x, y int) bool
		ink    rgb
		ground rgb
		grain  int
		want   bool
	}{
		{name: "upright lines", isInk: func(x, _ int) bool { return x%10 == 5 }, ink: red, ground: blue, want: true},
		{name: "one level line", isInk: func(_, y int) bool { return y == 50 }, ink: blue, ground: white, want: true},
		{name: "black lines", isInk: func(x, _ int) bool { return x%10 == 5 }, ink: black, ground: white},
		{name: "two fields", isInk: func(x, _ int) bool { return x > 100 }, ink: red, ground: blue},
		{name: "one speck", isInk: func(x, y int) bool { return x == 18 && y == 18 }, ink: red, ground: white},
		{name: "grainy stalks", isInk: func(x, _ int) bool { return x%40 == 5 }, ink: red, ground: blue, grain: 24},
	}
	for _, c := range cases {
		for bands := 3; bands <= 4; bands++ {
			picture := paint(400, 120, bands, func(x, y int) rgb {
				color := c.ground
				if c.isInk(x, y) {
					color = c.ink
				}
				for band := range color {
					color[band] += byte(random.IntN(c.grain + 1))
				}
				return color
			})
			if got := NeedsFullChroma(picture); got != c.want {
				t.Errorf("%s in %d bands: got %v, want %v", c.name, bands, got, c.want)
			}
		}
	}
}

func TestTheSearchForStrokesStaysInsideSmallPictures(t *testing.T) {
	for size := range 10 * 10 * 4 {
		width, height, bands := 1+size%10, 1+size/10%10, 1+size/100
		picture := paint(width, height, bands, func(x, y int) rgb {
			if x == width-1 || y == height-1 {
				return rgb{255, 0, 0}
			}
			return rgb{0, 0, 255}
		})
		if NeedsFullChroma(picture) {
			t.Errorf("%dx%d in %d bands: an edge was taken for strokes", width, height, bands)
		}
	}
}

func BenchmarkNeedsFullChromaOnAMegapixel(b *testing.B) {
	picture := paint(1000, 1000, 3, func(x, y int) rgb { return rgb{byte(x / 4), byte(y / 4), byte((x + y) / 8)} })
	for b.Loop() {
		NeedsFullChroma(picture)
	}
}
