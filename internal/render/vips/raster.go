package vips

/*
#include "vips.h"

static int refuse_pixels(VipsRegion *region, void *sequence, void *a, void *b, gboolean *stop) {
	vips_error("placeholder", "%s", "only the header of the source was read");
	return -1;
}

static VipsImage *op_placeholder(int width, int height, int bands, VipsBandFormat format) {
	VipsImage *image = vips_image_new();
	vips_image_init_fields(image, width, height, bands, format, VIPS_CODING_NONE, VIPS_INTERPRETATION_MULTIBAND, 1, 1);
	if (vips_image_pipelinev(image, VIPS_DEMAND_STYLE_ANY, NULL) || vips_image_generate(image, NULL, refuse_pixels, NULL, NULL, NULL)) {
		g_object_unref(image);
		return NULL;
	}
	return image;
}
*/
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/plan"
)

// Raster describes the interleaved samples that a decoder outside libvips produces.
// They are grey, RGB or CMYK, and one further band is straight alpha.
type Raster struct {
	plan.Size
	Bands int
	// SampleBytes is 1 or 2 for whole numbers and 4 for floats, in the machine's byte order. RGB floats are linear light.
	SampleBytes int
	CMYK        bool
}

// Bytes returns the size of the samples.
func (r Raster) Bytes() int64 { return r.Pixels() * int64(r.Bands*r.SampleBytes) }

func (r Raster) check() error {
	const longestSide = 10_000_000 // libvips would clip a longer one without a word
	if r.W > longestSide || r.H > longestSide {
		return fmt.Errorf("%dx%d is too large for libvips", r.W, r.H)
	}
	if r.W < 1 || r.H < 1 {
		return fmt.Errorf("a picture of %dx%d has no pixels", r.W, r.H)
	}
	return nil
}

func (r Raster) format() C.VipsBandFormat {
	switch r.SampleBytes {
	case 2:
		return C.VIPS_FORMAT_USHORT
	case 4:
		return C.VIPS_FORMAT_FLOAT
	}
	return C.VIPS_FORMAT_UCHAR
}

func (r Raster) interpretation() C.VipsInterpretation {
	switch {
	case r.CMYK:
		return C.VIPS_INTERPRETATION_CMYK
	case r.Bands < 3 && r.SampleBytes == 2:
		return C.VIPS_INTERPRETATION_GREY16
	case r.Bands < 3:
		return C.VIPS_INTERPRETATION_B_W
	case r.SampleBytes == 2:
		return C.VIPS_INTERPRETATION_RGB16
	case r.SampleBytes == 4:
		return C.VIPS_INTERPRETATION_scRGB
	}
	return C.VIPS_INTERPRETATION_sRGB
}

// Placeholder returns an image that has the raster's shape and can carry metadata. Computing its pixels fails.
func (s *Scope) Placeholder(r Raster) Image {
	if err := r.check(); err != nil {
		return s.Fail(err)
	}
	return s.adoptRaster(r, C.op_placeholder(C.int(r.W), C.int(r.H), C.int(r.Bands), r.format()))
}

// Decoded returns an image of the samples that decode writes. They start as zeros, and lie outside the Go heap.
func (s *Scope) Decoded(r Raster, decode func(samples []byte) error) Image {
	if err := r.check(); err != nil {
		return s.Fail(err)
	}
	samples, err := s.alloc(int(r.Bytes()))
	if err != nil {
		return s.Fail(err)
	}
	clear(samples)
	if err := decode(samples); err != nil {
		return s.Fail(err)
	}
	memory, size := unsafe.Pointer(&samples[0]), C.size_t(len(samples))
	return s.adoptRaster(r, C.vips_image_new_from_memory(memory, size, C.int(r.W), C.int(r.H), C.int(r.Bands), r.format()))
}

func (s *Scope) adoptRaster(r Raster, c *C.VipsImage) Image {
	if c == nil {
		return s.Fail(lastError())
	}
	c.Type = r.interpretation()
	const pixelsPerMillimetre = 72 / 25.4
	c.Xres, c.Yres = pixelsPerMillimetre, pixelsPerMillimetre
	return s.adopt(c)
}

// WithTiming sets the milliseconds that each frame is shown, and how often the animation plays. Zero plays is for ever.
func (i Image) WithTiming(delays []int, plays int) Image {
	if len(delays) == 0 {
		return i
	}
	values := make([]C.int, len(delays))
	for frame, delay := range delays {
		values[frame] = C.int(delay)
	}
	return i.edited(func(c *C.VipsImage) {
		C.vips_image_set_array_int(c, i.scope.text("delay"), &values[0], C.int(len(values)))
		C.vips_image_set_int(c, i.scope.text("loop"), C.int(plays))
	})
}

// WithDensity sets the resolution, in pixels a millimetre, unless either is zero.
func (i Image) WithDensity(across, down float64) Image {
	if across <= 0 || down <= 0 {
		return i
	}
	return i.edited(func(c *C.VipsImage) { c.Xres, c.Yres = C.double(across), C.double(down) })
}
