package gif

import (
	"image/color"

	"github.com/offprint-dev/offprint/internal/render/codec/palette"
)

var transparent = color.NRGBA{}

// transparentIndex is the place of the transparent colour, in a table that has one.
const transparentIndex = 0

// A table is a palette of the file, or of one frame.
type table struct {
	*palette.Matcher
	colors  []color.NRGBA
	palette color.Palette
}

func newTable(colors []color.NRGBA) *table {
	t := &table{Matcher: palette.NewMatcher(colors), colors: colors}
	for _, c := range colors {
		t.palette = append(t.palette, c)
	}
	return t
}

// tableFor has the transparent colour, and stand-ins for the opaque ones that were counted.
func tableFor(histogram palette.Histogram) *table {
	return newTable(append([]color.NRGBA{transparent}, histogram.Palette(palette.MostColors-1)...))
}

// errorOn sums the squared distances of the counted pixels from their nearest colours, and finds the largest.
func (t *table) errorOn(histogram palette.Histogram) (total, worst int) {
	for pixel, count := range histogram {
		_, squared := t.Nearest(pixel)
		total += squared * count.Pixels
		worst = max(worst, squared)
	}
	return total, worst
}

// serves reports whether the table has these pixels within the tolerance.
func (t *table) serves(pixels []color.NRGBA) bool {
	total := 0
	for _, pixel := range pixels {
		_, squared := t.Nearest(pixel)
		if squared > palette.WorstTolerance*palette.WorstTolerance {
			return false
		}
		total += squared
	}
	return total <= palette.MeanTolerance*palette.MeanTolerance*len(pixels)
}

// orBetter returns a table of the pixels' own if this one does not serve them, and that one is much closer.
// A small gain would not pay for the bytes of another table, nor for colours that shift from frame to frame.
func (t *table) orBetter(pixels []color.NRGBA) *table {
	if t.serves(pixels) {
		return t
	}
	histogram := palette.Histogram{}
	histogram.Add(pixels)
	own := tableFor(histogram)
	total, worst := t.errorOn(histogram)
	ownTotal, ownWorst := own.errorOn(histogram)
	mendsOutlier := worst > palette.WorstTolerance*palette.WorstTolerance && 4*ownWorst < worst
	if 2*ownTotal < total || mendsOutlier {
		return own
	}
	return t
}
