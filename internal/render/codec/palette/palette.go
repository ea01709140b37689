// Package palette finds the few colours that a picture has, or that can stand in for those it has.
//
// libvips's savers can quantise too, but they tell neither the palette nor the error, and an animation's encoder needs both.
package palette

import (
	"image/color"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

// MostColors is the size of the largest palette in PNG, GIF and WebP.
const MostColors = 256

// The tolerance of Reduce, as distances between colours whose samples run from 0 to 255.
const (
	// MeanTolerance bounds the root mean square over all pixels.
	MeanTolerance = 5
	// WorstTolerance bounds each pixel.
	WorstTolerance = 48
)

// Indexed is a picture with one byte a pixel, which is a place in Colors.
type Indexed struct {
	Width   int
	Height  int
	Colors  []color.NRGBA
	Indexes []byte
}

// Read fills colors with the picture's pixels, counted row by row, from first on.
func Read(picture codec.Picture, first int, colors []color.NRGBA) {
	samples := picture.Samples[first*picture.Bands:]
	for i := range colors {
		pixel := samples[i*picture.Bands:]
		switch picture.Bands {
		case 1:
			colors[i] = color.NRGBA{R: pixel[0], G: pixel[0], B: pixel[0], A: 255}
		case 2:
			colors[i] = color.NRGBA{R: pixel[0], G: pixel[0], B: pixel[0], A: pixel[1]}
		case 3:
			colors[i] = color.NRGBA{R: pixel[0], G: pixel[1], B: pixel[2], A: 255}
		default:
			colors[i] = color.NRGBA{R: pixel[0], G: pixel[1], B: pixel[2], A: pixel[3]}
		}
	}
}

// IsFlat tells a drawing from a photo: in a sample of its rows, most pixels repeat the one to their left.
func IsFlat(picture codec.Picture) bool {
	const rowStep = 7
	row := make([]color.NRGBA, picture.Width)
	repeats, pairs := 0, 0
	for y := 0; y < picture.Height; y += rowStep {
		Read(picture, y*picture.Width, row)
		for x := 1; x < len(row); x++ {
			pairs++
			if row[x] == row[x-1] {
				repeats++
			}
		}
	}
	return 2*repeats >= pairs
}

// Exact indexes a picture without loss. It gives up at the first colour too many, so a photo costs next to nothing.
func Exact(picture codec.Picture) (Indexed, bool) {
	indexed := Indexed{Width: picture.Width, Height: picture.Height}
	places := map[color.NRGBA]byte{}
	row := make([]color.NRGBA, picture.Width)
	for y := range picture.Height {
		Read(picture, y*picture.Width, row)
		var place byte
		for x, pixel := range row {
			known := x > 0 && pixel == row[x-1]
			if !known {
				place, known = places[pixel]
			}
			if !known {
				if len(indexed.Colors) == MostColors {
					return Indexed{}, false
				}
				place = byte(len(indexed.Colors))
				places[pixel] = place
				indexed.Colors = append(indexed.Colors, pixel)
			}
			indexed.Indexes = append(indexed.Indexes, place)
		}
	}
	return indexed, true
}

// Reduce indexes a picture of more colours, without dithering. It reports false if the result is not within the tolerance.
func Reduce(picture codec.Picture) (Indexed, bool) {
	histogram := Histogram{}
	row := make([]color.NRGBA, picture.Width)
	for y := range picture.Height {
		Read(picture, y*picture.Width, row)
		histogram.Add(row)
	}
	indexed := Indexed{
		Width:   picture.Width,
		Height:  picture.Height,
		Colors:  histogram.Palette(MostColors),
		Indexes: make([]byte, picture.Width*picture.Height),
	}
	matcher := NewMatcher(indexed.Colors)
	total := 0
	for y := range picture.Height {
		Read(picture, y*picture.Width, row)
		for x, pixel := range row {
			index, squared := matcher.Nearest(pixel)
			if squared > WorstTolerance*WorstTolerance {
				return Indexed{}, false
			}
			total += squared
			indexed.Indexes[y*picture.Width+x] = index
		}
	}
	if total > MeanTolerance*MeanTolerance*len(indexed.Indexes) {
		return Indexed{}, false
	}
	return indexed, true
}

// Expand writes the colours into a picture of the same size, with three or four bands.
func (p Indexed) Expand(into codec.Picture) {
	for i, index := range p.Indexes {
		pixel := p.Colors[index]
		samples := [4]byte{pixel.R, pixel.G, pixel.B, pixel.A}
		copy(into.Samples[i*into.Bands:], samples[:into.Bands])
	}
}
