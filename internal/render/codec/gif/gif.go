// Package gif writes an animation as the changes from each frame to the next.
//
// Nothing is dithered, and a pixel that has not changed is never painted in another colour, so still parts do not flicker.
// An animation of at most 255 colours is stored exactly.
package gif

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"math"

	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/render/codec/palette"
)

// Animation is finished frames and their timing.
type Animation struct {
	// Frames are stacked from top to bottom, one for each delay.
	Frames codec.Picture
	// Delays are in milliseconds.
	Delays []int
	// Plays is how often the animation is shown. Zero is for ever.
	Plays int
}

// Encode keeps every frame, even one that changes nothing.
func Encode(animation Animation) ([]byte, error) {
	count := len(animation.Delays)
	canvas := newCanvas(animation.size(), animation.sharedTable())
	file := &gif.GIF{
		LoopCount: loopCount(animation.Plays),
		Config:    image.Config{ColorModel: canvas.shared.palette, Width: canvas.size.X, Height: canvas.size.Y},
	}
	previous, current, next := animation.newFrame(), animation.newFrame(), animation.newFrame()
	animation.read(0, current)
	for index, delay := range animation.Delays {
		animation.read((index+1)%count, next)
		// A frame cannot make a pixel clear. Only the frame before it can, by having its whole rectangle erased.
		erased := canvas.boundsOf(func(i int) bool { return current[i] != transparent && next[i] == transparent })
		area := erased
		if index == 0 {
			area = image.Rectangle{Max: canvas.size}
		}
		frame := canvas.paint(previous, current, area)
		disposal := byte(gif.DisposalNone)
		if !erased.Empty() {
			disposal = gif.DisposalBackground
			canvas.erase(frame.Rect)
		}
		file.Image = append(file.Image, frame)
		file.Disposal = append(file.Disposal, disposal)
		file.Delay = append(file.Delay, min((delay+5)/10, math.MaxUint16))
		previous, current, next = current, next, previous
	}
	var data bytes.Buffer
	if err := gif.EncodeAll(&data, file); err != nil {
		return nil, fmt.Errorf("write the GIF: %w", err)
	}
	return data.Bytes(), nil
}

// loopCount turns plays into repeats, with -1 for none as image/gif has it.
func loopCount(plays int) int {
	switch plays {
	case 0:
		return 0
	case 1:
		return -1
	}
	return min(plays-1, math.MaxUint16)
}

func (a Animation) size() image.Point {
	return image.Pt(a.Frames.Width, a.Frames.Height/len(a.Delays))
}

func (a Animation) newFrame() []color.NRGBA {
	return make([]color.NRGBA, a.size().X*a.size().Y)
}

// read makes each pixel of a frame opaque or transparent, because a GIF has nothing in between.
func (a Animation) read(index int, frame []color.NRGBA) {
	palette.Read(a.Frames, index*len(frame), frame)
	for i := range frame {
		if frame[i].A < 128 {
			frame[i] = transparent
		} else {
			frame[i].A = 255
		}
	}
}

// sharedTable chooses the colours of the whole animation. A pixel counts each time that it changes.
func (a Animation) sharedTable() *table {
	histogram := palette.Histogram{}
	previous, current := a.newFrame(), a.newFrame()
	var changed []color.NRGBA
	opaque := true
	for index := range a.Delays {
		a.read(index, current)
		changed = changed[:0]
		for i, pixel := range current {
			if pixel == transparent {
				opaque = false
			} else if pixel != previous[i] {
				changed = append(changed, pixel)
			}
		}
		histogram.Add(changed)
		previous, current = current, previous
	}
	if opaque && len(histogram) == palette.MostColors {
		return newTable(histogram.Palette(palette.MostColors)) // Keeping every colour is worth more than a transparent one.
	}
	return tableFor(histogram)
}
