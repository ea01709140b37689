package gif

import (
	"compress/lzw"
	"image"
	"image/color"
)

// A pixel may stray from its colour by one part in edgeShare of the contrast round it, and by no more than mostStray.
const (
	edgeShare = 5
	mostStray = 22
)

// A canvas follows what a viewer shows, so that each frame is compared with that, and errors cannot add up.
type canvas struct {
	size    image.Point
	shown   []color.NRGBA
	painted []bool // by the frame at hand
	shared  *table
}

func newCanvas(size image.Point, shared *table) *canvas {
	return &canvas{
		size:    size,
		shown:   make([]color.NRGBA, size.X*size.Y),
		painted: make([]bool, size.X*size.Y),
		shared:  shared,
	}
}

// paint returns the frame that takes the canvas to the current pixels. It covers at least the given area.
func (c *canvas) paint(previous, current []color.NRGBA, area image.Rectangle) *image.Paletted {
	var wanted []color.NRGBA
	for i, pixel := range current {
		c.painted[i] = pixel != transparent && (pixel != previous[i] || c.shown[i] == transparent)
		if c.painted[i] {
			wanted = append(wanted, pixel)
		}
	}
	colors := c.shared.orBetter(wanted)
	for i, pixel := range current {
		if !c.painted[i] {
			continue
		}
		index, squared := colors.Nearest(pixel)
		// What is shown stays if it is nearly as close as the table can come. That keeps noise out of the file.
		if c.shown[i] != transparent && squaredDistance(pixel, c.shown[i]) <= 2*squared {
			c.painted[i] = false
			continue
		}
		c.shown[i] = colors.colors[index]
	}
	area = area.Union(c.boundsOf(func(i int) bool { return c.painted[i] }))
	if area.Empty() {
		area = image.Rect(0, 0, 1, 1)
	}
	frame := c.cut(area, colors)
	c.shrink(frame, current, colors)
	return frame
}

// shrink lets painted pixels stray where an edge hides it, if that compresses better.
// A colour that the table has exactly never strays.
func (c *canvas) shrink(frame *image.Paletted, current []color.NRGBA, colors *table) {
	wanted := make([]color.NRGBA, len(frame.Pix))
	leeway := make([]int16, len(frame.Pix))
	c.eachPainted(frame, func(i, at int) {
		if c.shown[i] != current[i] {
			wanted[at] = current[i]
			leeway[at] = int16(min(c.squaredContrast(current, i)/(edgeShare*edgeShare), mostStray*mostStray))
		}
	})
	lengthen(frame, func(at int, index byte) (int, bool) {
		if leeway[at] == 0 || colors.colors[index] == transparent {
			return 0, false
		}
		squared := squaredDistance(wanted[at], colors.colors[index])
		return squared, squared <= int(leeway[at])
	})
	c.eachPainted(frame, func(i, at int) { c.shown[i] = colors.colors[frame.Pix[at]] })
}

// eachPainted gives the place of a pixel on the canvas, and in the frame.
func (c *canvas) eachPainted(frame *image.Paletted, visit func(i, at int)) {
	for y := frame.Rect.Min.Y; y < frame.Rect.Max.Y; y++ {
		for x := frame.Rect.Min.X; x < frame.Rect.Max.X; x++ {
			if i := y*c.size.X + x; c.painted[i] {
				visit(i, frame.PixOffset(x, y))
			}
		}
	}
}

// squaredContrast is the largest step to an opaque pixel that lies up to two places away in the same row or column.
// It is zero at the rim of a flat area, where a stray pixel would stay behind as a trail once the edge has moved on.
func (c *canvas) squaredContrast(pixels []color.NRGBA, i int) int {
	x, y := i%c.size.X, i/c.size.X
	const equalsInFlatArea = 4
	largest, equals := 0, 0
	for _, step := range [...]int{-2, -1, 1, 2} {
		inRow := y*c.size.X + min(max(x+step, 0), c.size.X-1)
		inColumn := min(max(y+step, 0), c.size.Y-1)*c.size.X + x
		for _, other := range [...]color.NRGBA{pixels[inRow], pixels[inColumn]} {
			if other == pixels[i] {
				equals++
			} else if other != transparent {
				largest = max(largest, squaredDistance(pixels[i], other))
			}
		}
	}
	if equals >= equalsInFlatArea {
		return 0
	}
	return largest
}

// squaredDistance is palette.SquaredDistance for opaque colours, which need no premultiplying.
func squaredDistance(a, b color.NRGBA) int {
	red, green, blue := int(a.R)-int(b.R), int(a.G)-int(b.G), int(a.B)-int(b.B)
	return red*red + green*green + blue*blue
}

// cut makes a frame of an area. Unchanged pixels are transparent, unless it compresses better to repeat them.
func (c *canvas) cut(area image.Rectangle, colors *table) *image.Paletted {
	whole, changes := image.NewPaletted(area, colors.palette), image.NewPaletted(area, colors.palette)
	for y := area.Min.Y; y < area.Max.Y; y++ {
		for x := area.Min.X; x < area.Max.X; x++ {
			i, at := y*c.size.X+x, whole.PixOffset(x, y)
			index, squared := colors.Nearest(c.shown[i])
			if squared != 0 {
				index = transparentIndex // The colour came from another table.
			}
			whole.Pix[at], changes.Pix[at] = index, transparentIndex
			if c.painted[i] {
				changes.Pix[at] = index
			}
		}
	}
	if colors.colors[transparentIndex] != transparent || compressedSize(whole) < compressedSize(changes) {
		return whole
	}
	return changes
}

func (c *canvas) erase(area image.Rectangle) {
	for y := area.Min.Y; y < area.Max.Y; y++ {
		clear(c.shown[y*c.size.X:][area.Min.X:area.Max.X])
	}
}

// boundsOf returns the smallest rectangle that holds the chosen pixels.
func (c *canvas) boundsOf(chosen func(i int) bool) image.Rectangle {
	var bounds image.Rectangle
	for y := range c.size.Y {
		left, right := 0, c.size.X
		for left < right && !chosen(y*c.size.X+left) {
			left++
		}
		for left < right && !chosen(y*c.size.X+right-1) {
			right--
		}
		bounds = bounds.Union(image.Rect(left, y, right, y+1))
	}
	return bounds
}

type byteCounter int

func (n *byteCounter) Write(data []byte) (int, error) {
	*n += byteCounter(len(data))
	return len(data), nil
}

func compressedSize(frame *image.Paletted) int {
	var size byteCounter
	writer := lzw.NewWriter(&size, lzw.LSB, 8)
	_, _ = writer.Write(frame.Pix) // Every byte is a valid code, and the counter cannot fail.
	_ = writer.Close()
	return int(size)
}
