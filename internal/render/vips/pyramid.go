package vips

// #include "pyramid.h"
import "C"

import (
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/plan"
)

// Layout is the shape of a decoded picture: a plane a channel, and each plane
// again at every halved size. It holds no memory, and survives gob and JSON.
type Layout struct {
	plan.Size
	Frames   int
	Channels []Channel
	YCC      bool // the channels are a JPEG's Y, Cb and Cr
}

// Channel is one plane and its halved levels.
type Channel struct {
	SubX, SubY int // source pixels to a sample, at level 0
	// FirstKept is the largest level that is held whole. Larger ones only stream through.
	FirstKept int
}

// NewLayout returns the layout of 8-bit frames with 1 to 4 bands, every level kept.
func NewLayout(size plan.Size, bands, frames int) Layout {
	return Layout{Size: size, Frames: frames, Channels: slices.Repeat([]Channel{{SubX: 1, SubY: 1}}, bands)}
}

// JPEGLayout returns the layout that FillFromJPEG needs, or false if it cannot read this kind of JPEG.
func JPEGLayout(file []byte, size plan.Size) (Layout, bool) {
	var found C.OpJpegLayout
	if C.op_jpeg_layout(unsafe.Pointer(&file[0]), C.size_t(len(file)), &found) == 0 {
		return Layout{}, false
	}
	layout := Layout{Size: size, Frames: 1, YCC: true}
	for c := range found.channels {
		layout.Channels = append(layout.Channels, Channel{SubX: int(found.sub_x[c]), SubY: int(found.sub_y[c])})
	}
	return layout, true
}

func (l Layout) premultiplied() bool { return len(l.Channels)%2 == 0 }

func (l Layout) sampleBytes() int {
	if l.premultiplied() {
		return 2
	}
	return 1
}

func (l Layout) levels() int {
	const smallestUseful = 32
	levels := 1
	for levels < C.OP_MAX_LEVELS && max(l.W, l.H)>>levels >= smallestUseful {
		levels++
	}
	return levels
}

// Serving returns the layout that keeps only the levels that these resizes read.
func (l Layout) Serving(resizes []Resize) Layout {
	l.Channels = slices.Clone(l.Channels)
	for c := range l.Channels {
		l.Channels[c].FirstKept = l.levels() - 1
		for _, resize := range resizes {
			l.Channels[c].FirstKept = min(l.Channels[c].FirstKept, l.levelFor(c, resize))
		}
	}
	return l
}

// extent returns the picture's size in the samples of a level. It has a fraction where a side was odd.
func (l Layout) extent(c, level int) (width, height float64) {
	channel := l.Channels[c]
	return float64(l.W) / float64(channel.SubX<<level), float64(l.H) / float64(channel.SubY<<level)
}

// lastShare returns the part of a line's last sample that lies inside its extent.
func lastShare(extent float64) float64 { return extent + 1 - math.Ceil(extent) }

func (l Layout) plane(c, level int) C.OpPlane {
	width, height := l.extent(c, level)
	rows := C.OP_HALVE_TAPS // the ring of a level that streams through, and the spare rows that op_resample may read
	if l.YCC && level == 0 {
		rows += C.OP_JPEG_ROWS // libjpeg writes whole bands of blocks, also past the last row
	}
	if level >= l.Channels[c].FirstKept {
		rows += int(math.Ceil(height))
	}
	return C.OpPlane{
		stride:            C.ptrdiff_t(alignUp(int(math.Ceil(width)) * l.sampleBytes())),
		width:             C.int(math.Ceil(width)),
		height:            C.int(math.Ceil(height)),
		rows:              C.int(rows),
		last_column_share: C.int(math.Ceil(lastShare(width) * C.OP_WHOLE_SHARE)),
		last_row_share:    C.int(math.Ceil(lastShare(height) * C.OP_WHOLE_SHARE)),
	}
}

// Bytes returns the memory that a pyramid of this layout needs.
func (l Layout) Bytes() int {
	total := 0
	for c := range l.Channels {
		for level := range l.levels() {
			plane := l.plane(c, level)
			total += int(plane.stride) * int(plane.rows)
		}
	}
	return total * l.Frames
}

// Pyramid is a decoded picture, from which every variant is resampled.
type Pyramid struct {
	Layout
	frames []C.OpPyramid
}

// NewPyramid returns an empty pyramid in the scope's memory.
func (s *Scope) NewPyramid(layout Layout) (*Pyramid, error) {
	memory, err := s.alloc(layout.Bytes())
	if err != nil {
		return nil, err
	}
	return PyramidIn(memory, layout), nil
}

// PyramidIn lays a pyramid over page-aligned memory outside the Go heap, such as a mapped file.
func PyramidIn(memory []byte, layout Layout) *Pyramid {
	p := &Pyramid{Layout: layout, frames: make([]C.OpPyramid, layout.Frames)}
	for f := range p.frames {
		frame := &p.frames[f]
		frame.channels = C.int(len(layout.Channels))
		frame.premultiplied = cBool(layout.premultiplied())
		for c := range layout.Channels {
			frame.channel[c].levels = C.int(layout.levels())
			for level := range layout.levels() {
				plane := layout.plane(c, level)
				plane.data = (*C.uint8_t)(&memory[0])
				frame.channel[c].level[level] = plane
				memory = memory[int(plane.stride)*int(plane.rows):]
			}
		}
	}
	return p
}

func cBool(value bool) C.int {
	if value {
		return 1
	}
	return 0
}

// Fill computes an 8-bit image, its frames stacked from top to bottom, into the pyramid.
func (p *Pyramid) Fill(image Image) error {
	if image.err != nil {
		return image.err
	}
	stacked := plan.Size{W: p.W, H: p.H * p.Frames}
	if image.Size() != stacked || image.Bands() != len(p.Channels) || image.SampleType() != "uchar" {
		return fmt.Errorf("the pixels (%v, %d bands) differ from what the header promised", image.Size(), image.Bands())
	}
	if C.op_fill_from_image(&p.frames[0], image.c) != 0 {
		return lastError()
	}
	return nil
}

// FillFromJPEG decodes the file that the pyramid's layout came from.
func (p *Pyramid) FillFromJPEG(file []byte) error {
	C.vips_error_clear()
	if C.op_fill_from_jpeg(&p.frames[0], unsafe.Pointer(&file[0]), C.size_t(len(file))) != 0 {
		return lastError()
	}
	return nil
}
