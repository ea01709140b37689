package vips

// #include "pyramid.h"
import "C"

import (
	"cmp"
	"errors"
	"runtime"
	"unsafe"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
)

// Resize takes an area of the stored picture to a size.
type Resize struct {
	From   plan.Area
	To     plan.Size
	Kernel argumentlist.Kernel
}

// margin is how far a resize must still shrink a level to start from it. The finest detail of a level is soft
// and a little aliased, and this leaves the kernel enough to remove it.
const margin = 1.5

// chromaMargin is next to none, since the eye does not resolve that detail in colour. A size that was rounded up still qualifies.
const chromaMargin = 0.98

func (l Layout) isChroma(channel int) bool { return l.YCC && channel > 0 }

// levelFor picks the smallest level with enough detail. It looks at the source
// and this resize alone, so a variant's bytes do not depend on its siblings.
func (l Layout) levelFor(c int, r Resize) int {
	if r.Kernel == argumentlist.Nearest {
		return 0
	}
	channel := l.Channels[c]
	reduction := min(r.From.W/float64(r.To.W*channel.SubX), r.From.H/float64(r.To.H*channel.SubY))
	least := margin
	if l.isChroma(c) {
		least = chromaMargin
	}
	level := 0
	for level+1 < l.levels() && reduction >= least*float64(int(2)<<level) {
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
	known := filters{}
	for c := range planes {
		planes[c], err = scratch.resamplePlane(p, frame, c, r, known)
		if err != nil {
			return s.Fail(err)
		}
	}
	samples := (*C.uint8_t)(&out.Samples()[0])
	C.op_interleave(&planes[0], C.int(len(planes)), cBool(p.premultiplied()), cBool(p.YCC), vectors, samples)
	return s.Wrap(out)
}

func (s *Scope) resamplePlane(p *Pyramid, frame, c int, r Resize, known filters) (C.OpPlane, error) {
	level := p.levelFor(c, r)
	channel := p.Channels[c]
	if level < channel.FirstKept {
		return C.OpPlane{}, errors.New("the decode did not keep the level that this size needs")
	}
	plane := p.frames[frame].channel[c].level[level]
	stepX, stepY := float64(channel.SubX<<level), float64(channel.SubY<<level)
	from := plan.Area{X: r.From.X / stepX, Y: r.From.Y / stepY, W: r.From.W / stepX, H: r.From.H / stepY}
	exact := plan.Rect{X: int(from.X), Y: int(from.Y), Size: r.To}
	if level == 0 && from == exact.Area() { // the plane holds these very pixels
		return window(plane, exact, p.sampleBytes()), nil
	}

	kernel := cmp.Or(r.Kernel, argumentlist.Lanczos3)
	if p.isChroma(c) && r.Kernel != argumentlist.Nearest && level == 0 && from.W < float64(r.To.W) {
		kernel = linear // as every JPEG decoder enlarges chroma
	}
	stride := alignUp(r.To.W) * p.sampleBytes()
	memory, err := s.alloc(stride * alignUp(r.To.H))
	if err != nil {
		return C.OpPlane{}, err
	}
	to := C.OpPlane{data: (*C.uint8_t)(&memory[0]), stride: C.ptrdiff_t(stride), width: C.int(r.To.W), height: C.int(r.To.H)}
	width, height := p.extent(c, level)
	across := known.of(axis{kernel: kernel, level: level, start: from.X, length: from.W, extent: width, count: r.To.W})
	down := known.of(axis{kernel: kernel, level: level, start: from.Y, length: from.H, extent: height, count: r.To.H})
	var pins runtime.Pinner
	defer pins.Unpin()
	if C.op_resample(plane, to, across.c(&pins), down.c(&pins), cBool(p.premultiplied()), vectors) != 0 {
		return C.OpPlane{}, errors.New("out of memory")
	}
	return to, nil
}

const wholeWeight = 1 << C.OP_WEIGHT_BITS

// vectors is the widest instruction set that this processor has. A test lowers it, to compare each with the plain code.
var vectors = C.op_best_vectors()

func (f filter) c(pins *runtime.Pinner) C.OpFilter {
	pins.Pin(&f.starts[0])
	pins.Pin(&f.weights[0])
	return C.OpFilter{starts: (*C.int32_t)(&f.starts[0]), weights: (*C.int16_t)(&f.weights[0]), taps: C.int(f.taps)}
}

func window(plane C.OpPlane, r plan.Rect, sampleBytes int) C.OpPlane {
	plane.data = (*C.uint8_t)(unsafe.Add(unsafe.Pointer(plane.data), r.Y*int(plane.stride)+r.X*sampleBytes))
	plane.width, plane.height = C.int(r.W), C.int(r.H)
	return plane
}
