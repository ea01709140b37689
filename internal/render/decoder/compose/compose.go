// Package compose turns the partial frames of a GIF or an APNG into whole pictures, as browsers do.
package compose

import (
	"fmt"
	"image"
)

// Disposal is what becomes of a frame's rectangle before the next frame is drawn. The values are those of APNG.
type Disposal int

// The disposals.
const (
	Keep Disposal = iota
	Clear
	Restore
)

// Frame is a rectangle that is drawn on the canvas.
type Frame struct {
	// Bounds may reach past the right and the bottom of the canvas.
	Bounds   image.Rectangle
	Disposal Disposal
	// Blend lays the frame over the canvas. Without it, the frame replaces its rectangle, alpha included.
	Blend bool
	// Transparent means that the frame can have pixels that are not opaque.
	Transparent bool
	// Delay is in milliseconds.
	Delay int
	// Decode passes each row to draw as straight RGBA. Rows count from the frame's top, and come in any order.
	Decode func(draw func(y int, row []byte)) error
}

// Animation has at least one frame. Its canvas starts transparent.
type Animation struct {
	Width, Height int
	// Plays is 0 for ever.
	Plays  int
	Grey   bool
	Frames []Frame
}

// WorkingBytesPerPixel is what Compose allocates: the canvas, and the copy that a frame restores.
const WorkingBytesPerPixel = 8

// Canvas returns the rectangle of the whole picture.
func (a *Animation) Canvas() image.Rectangle { return image.Rect(0, 0, a.Width, a.Height) }

// Delays returns the milliseconds of each frame.
func (a *Animation) Delays() []int {
	delays := make([]int, len(a.Frames))
	for i, frame := range a.Frames {
		delays[i] = frame.Delay
	}
	return delays
}

// Bands returns how many samples a composed pixel has: grey or RGB, and alpha unless every picture must be opaque.
func (a *Animation) Bands() int {
	bands := 3
	if a.Grey {
		bands = 1
	}
	if a.canShowThrough() {
		bands++
	}
	return bands
}

func (a *Animation) canShowThrough() bool {
	bare := a.Canvas() // the part of the canvas that is transparent before a frame is drawn
	for _, frame := range a.Frames {
		if frame.Transparent || !bare.In(frame.Bounds) {
			return true
		}
		switch frame.Disposal {
		case Keep:
			bare = image.Rectangle{}
		case Clear:
			bare = frame.Bounds.Intersect(a.Canvas())
		}
	}
	return false
}

// Compose writes count whole pictures, from the first on, one after the other.
func (a *Animation) Compose(first, count int, samples []byte) error {
	bands := a.Bands()
	size := a.Width * a.Height * bands
	if first+count > len(a.Frames) || len(samples) != count*size {
		return fmt.Errorf("%d frames from number %d do not fit %d bytes", count, first+1, len(samples))
	}
	canvas := image.NewNRGBA(a.Canvas())
	var saved []byte
	for i, frame := range a.Frames[:first+count] {
		if frame.Disposal == Restore {
			saved = append(saved[:0], canvas.Pix...)
		}
		if err := frame.drawOn(canvas); err != nil {
			return fmt.Errorf("frame %d: %w", i+1, err)
		}
		if i >= first {
			copyBands(samples[(i-first)*size:][:size], canvas.Pix, bands)
		}
		switch frame.Disposal {
		case Clear:
			erase(canvas, frame.Bounds.Intersect(canvas.Rect))
		case Restore:
			copy(canvas.Pix, saved)
		}
	}
	return nil
}

func (f Frame) drawOn(canvas *image.NRGBA) error {
	visible := f.Bounds.Intersect(canvas.Rect)
	return f.Decode(func(y int, row []byte) {
		y += f.Bounds.Min.Y
		if visible.Empty() || y >= visible.Max.Y {
			return
		}
		target := canvas.Pix[canvas.PixOffset(visible.Min.X, y):][:4*visible.Dx()]
		if f.Blend && f.Transparent {
			blend(target, row)
			return
		}
		copy(target, row)
	})
}

// blend lays one row of straight RGBA over another.
func blend(below, above []byte) {
	for i := 0; i < min(len(below), len(above)); i += 4 {
		top, bottom := above[i:i+4], below[i:i+4]
		if top[3] == 0 {
			continue
		}
		if top[3] == 255 {
			copy(bottom, top)
			continue
		}
		topWeight := int(top[3]) * 255
		bottomWeight := int(bottom[3]) * (255 - int(top[3]))
		total := topWeight + bottomWeight
		for c := range 3 {
			bottom[c] = byte((int(top[c])*topWeight + int(bottom[c])*bottomWeight + total/2) / total)
		}
		bottom[3] = byte((total + 127) / 255)
	}
}

func erase(canvas *image.NRGBA, area image.Rectangle) {
	for y := area.Min.Y; y < area.Max.Y; y++ {
		clear(canvas.Pix[canvas.PixOffset(area.Min.X, y):][:4*area.Dx()])
	}
}

func copyBands(samples, rgba []byte, bands int) {
	if bands == 4 {
		copy(samples, rgba)
		return
	}
	for i := range len(rgba) / 4 {
		copy(samples[i*bands:][:bands], rgba[4*i:])
		if bands == 2 {
			samples[2*i+1] = rgba[4*i+3]
		}
	}
}
