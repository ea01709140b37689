package gif

import (
	"image"
	"image/color"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func grey(level uint8) color.NRGBA { return color.NRGBA{R: level, G: level, B: level, A: 255} }

func TestAFlatColourThatThePaletteLacksGetsNoTrail(t *testing.T) {
	const width, height = 40, 6
	paper, nearest, rim, ink := grey(200), grey(201), grey(208), grey(0)
	canvas := newCanvas(image.Pt(width, height), newTable([]color.NRGBA{transparent, nearest, rim, ink}))
	previous := make([]color.NRGBA, width*height)
	// A bar moves left. Its right rim is nearly the colour of the paper, and so tempts the pixel behind it.
	for x := 30; x >= 0; x-- {
		row := slices.Repeat([]color.NRGBA{paper}, width)
		row[x], row[x+1] = ink, rim
		current := slices.Repeat(row, height)
		canvas.paint(previous, current, image.Rectangle{})
		previous = current
	}
	assert.Equal(t, slices.Repeat([]color.NRGBA{nearest}, width-2), canvas.shown[2:width])
}
