package vips

// #include "median.h"
import "C"

import (
	"fmt"
	"math"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/plan"
)

// Median computes an 8-bit image, and replaces each sample by the median of the window around it. The edges are repeated outwards.
// It gives the pixels of libvips's rank operation, at a cost that does not grow with the window.
func (i Image) Median(window plan.Size) Image {
	if min(window.W, window.H) < 1 || max(window.W, window.H) > math.MaxUint8 {
		return i.scope.Fail(fmt.Errorf("a median's window cannot be %dx%d", window.W, window.H))
	}
	in, err := i.Pixels()
	if err != nil {
		return i.scope.Fail(err)
	}
	out, err := i.scope.NewPixels(in.Size, in.Bands)
	if err != nil {
		return i.scope.Fail(err)
	}
	scratch, err := i.scope.alloc(int(C.median_scratch_size(C.int(in.W), C.int(window.W))))
	if err != nil {
		return i.scope.Fail(err)
	}
	C.median_filter((*C.uint8_t)(&in.Samples()[0]), (*C.uint8_t)(&out.Samples()[0]), unsafe.Pointer(&scratch[0]),
		C.int(in.W), C.int(in.H), C.int(in.Bands), C.int(window.W), C.int(window.H))
	return i.scope.Wrap(out)
}
