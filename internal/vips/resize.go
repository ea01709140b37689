package vips

/*
#include <zimg.h>
#include "pyramid.h"
*/
import "C"

import (
	"cmp"
	"errors"
	"math"
	"unsafe"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
)

// Resize takes an area of the stored picture to a size.
type Resize struct {
	From   plan.Area
	To     plan.Size
	Kernel argumentlist.Kernel
	// Tile lets the resize copy a level that has just the right size.
	Tile bool
}

var kernels = map[argumentlist.Kernel]C.OpKernel{
	argumentlist.Nearest:  {filter: C.ZIMG_RESIZE_POINT},
	argumentlist.Cubic:    {filter: C.ZIMG_RESIZE_BICUBIC, a: 0, b: 0.5},
	argumentlist.Mitchell: {filter: C.ZIMG_RESIZE_BICUBIC, a: 1.0 / 3, b: 1.0 / 3},
	argumentlist.Lanczos2: {filter: C.ZIMG_RESIZE_LANCZOS, a: 2},
	argumentlist.Lanczos3: {filter: C.ZIMG_RESIZE_LANCZOS, a: 3},
}

// leastReduction is how far a resize must shrink before it may start from a
// level. Levels are made by averaging, which is softer than the kernel and
// aliases a little, so the kernel is left a share of the work. A JPEG's first
// three levels get the margins that sharp gives libjpeg's shrink-on-load, which averages too.
func (l Layout) leastReduction(level int) float64 {
	factor := float64(int(1) << level)
	if l.YCC && level <= 3 {
		return factor + 1
	}
	return factor * 1.5
}

// levelFor picks the smallest level with enough detail. It looks at the source
// and this resize alone, so a variant's bytes do not depend on its siblings.
func (l Layout) levelFor(c int, r Resize) int {
	if r.Kernel == argumentlist.Nearest {
		return 0
	}
	channel := l.Channels[c]
	reduction := min(r.From.W/float64(r.To.W*channel.SubX), r.From.H/float64(r.To.H*channel.SubY))
	least := l.leastReduction
	if r.Tile || l.YCC && c > 0 { // chroma needs no margin, since the eye does not resolve it
		least = func(level int) float64 { return float64(int(1)<<level) / 1.02 } // a tile at the edge has its size rounded up
	}
	level := 0
	for level+1 < l.levels() && reduction >= least(level+1) {
		level++
	}
	return level
}

// Resample returns one frame, resized.
func (s *Scope) Resample(p *Pyramid, frame int, r Resize) Image {
	out, err := s.NewPixels(r.To, len(p.Channels))
	if err != nil {
		return s.Fail(err)
	}
	var scratch Scope
	defer scratch.Close()
	planes := make([]C.OpPlane, len(p.Channels))
	for c := range planes {
		if planes[c], err = scratch.resamplePlane(p, frame, c, r); err != nil {
			return s.Fail(err)
		}
	}
	C.op_interleave(&planes[0], C.int(len(planes)), cBool(p.premultiplied()), cBool(p.YCC), (*C.uint8_t)(&out.Samples()[0]))
	return s.Wrap(out)
}

func (s *Scope) resamplePlane(p *Pyramid, frame, c int, r Resize) (C.OpPlane, error) {
	level, channel := p.levelFor(c, r), p.Channels[c]
	if level < channel.FirstKept {
		return C.OpPlane{}, errors.New("the decode did not keep the level that this size needs")
	}
	plane := p.frames[frame].channel[c].level[level]
	across, down := float64(channel.SubX<<level), float64(channel.SubY<<level)
	from := plan.Area{X: r.From.X / across, Y: r.From.Y / down, W: r.From.W / across, H: r.From.H / down}
	if exact := (plan.Rect{X: int(from.X), Y: int(from.Y), Size: r.To}); from == exact.Area() {
		return window(plane, exact, p.sampleBytes()), nil
	}

	kernel := kernels[cmp.Or(r.Kernel, argumentlist.Lanczos3)]
	if p.YCC && c > 0 && r.Kernel != argumentlist.Nearest && from.W < float64(r.To.W) {
		kernel = C.OpKernel{filter: C.ZIMG_RESIZE_BILINEAR} // as every JPEG decoder enlarges chroma
	}
	reach := reachOf(from, r.To, plan.Size{W: int(plane.width), H: int(plane.height)})
	stride := alignUp(r.To.W * p.sampleBytes())
	memory, err := s.alloc(stride * r.To.H)
	if err != nil {
		return C.OpPlane{}, err
	}
	to := C.OpPlane{data: (*C.uint8_t)(&memory[0]), stride: C.ptrdiff_t(stride), width: C.int(r.To.W), height: C.int(r.To.H)}
	if C.op_resample(window(plane, reach, p.sampleBytes()), C.double(from.X-float64(reach.X)), C.double(from.Y-float64(reach.Y)),
		C.double(from.W), C.double(from.H), to, kernel, cBool(p.premultiplied())) != 0 {
		return C.OpPlane{}, lastError()
	}
	return to, nil
}

// reachOf returns the samples that the widest kernel reads for an area. They
// include the area's neighbours, so tiles meet without a seam.
func reachOf(from plan.Area, to, plane plan.Size) plan.Rect {
	span := func(start, length float64, out, limit int) (first, end int) {
		support := 3*max(length/float64(out), 1) + 1
		return max(int(start-support), 0), min(int(math.Ceil(start+length+support)), limit)
	}
	left, right := span(from.X, from.W, to.W, plane.W)
	top, bottom := span(from.Y, from.H, to.H, plane.H)
	left -= left % alignment
	return plan.Rect{X: left, Y: top, Size: plan.Size{W: right - left, H: bottom - top}}
}

func window(plane C.OpPlane, r plan.Rect, sampleBytes int) C.OpPlane {
	plane.data = (*C.uint8_t)(unsafe.Add(unsafe.Pointer(plane.data), r.Y*int(plane.stride)+r.X*sampleBytes))
	plane.width, plane.height = C.int(r.W), C.int(r.H)
	return plane
}
