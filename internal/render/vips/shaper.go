package vips

// #cgo LDFLAGS: -lm
// #include "shaper.h"
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/render/icc"
)

// Shape converts one or three bands of 8 or 16 bits to 8-bit sRGB.
// It computes each pixel, where Little CMS would interpolate in a grid that is too coarse for shadows.
func (i Image) Shape(shaper icc.Shaper) Image {
	if i.err != nil {
		return i
	}
	isWhole := i.SampleType() == "uchar" || i.SampleType() == "ushort"
	if !isWhole || (i.Bands() != 1 && i.Bands() != 3) {
		return i.scope.Fail(fmt.Errorf("%d bands of %s samples cannot be shaped", i.Bands(), i.SampleType()))
	}
	block, err := i.scope.alloc(C.sizeof_OpShaper)
	if err != nil {
		return i.scope.Fail(err)
	}
	tables := (*C.OpShaper)(unsafe.Pointer(&block[0]))
	for band := range 3 {
		copyFloats(tables.curves[band][:], shaper.Curves[band])
		copyFloats(tables.matrix[band][:], shaper.Matrix[band][:])
	}
	tables.contrast = C.float(shaper.Contrast)
	tables.peak = C.float(shaper.Peak)
	copyFloats(tables.gains[:], shaper.Gains)
	shaped := C.op_shape(i.c, tables)
	if shaped == nil {
		return i.scope.Fail(lastError())
	}
	return i.scope.adopt(shaped)
}

func copyFloats(to []C.float, from []float32) {
	for i, value := range from {
		to[i] = C.float(value)
	}
}
