// Package canvas draws SVG with librsvg and PDF with poppler. The loaders of libvips wrap the same libraries, but they
// draw whole pages only, round a page's size before they scale it, and put the paper beneath a PDF's blend modes.
package canvas

/*
#cgo pkg-config: librsvg-2.0 poppler-glib pangocairo
#cgo CFLAGS: -O3
#include <cairo.h>
#include <glib.h>
#include <stdint.h>

// straighten turns cairo's premultiplied words into straight RGBA bytes, in place.
static void straighten(uint8_t *samples, size_t count) {
	for (size_t i = 0; i < count; i++) {
		uint32_t word = ((uint32_t *)samples)[i], alpha = word >> 24;
		uint32_t red = word >> 16 & 255, green = word >> 8 & 255, blue = word & 255;
		if (alpha != 0 && alpha != 255) {
			red = MIN(255, (red * 255 + alpha / 2) / alpha);
			green = MIN(255, (green * 255 + alpha / 2) / alpha);
			blue = MIN(255, (blue * 255 + alpha / 2) / alpha);
		}
		uint8_t *pixel = samples + 4 * i;
		pixel[0] = red, pixel[1] = green, pixel[2] = blue, pixel[3] = alpha;
	}
}
*/
import "C"

import (
	"errors"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/plan"
)

// LongestSide is the most that cairo's surfaces can measure.
const LongestSide = 32767

// A Canvas is a transparent surface to draw on.
type Canvas struct {
	size  plan.Size
	cairo *C.cairo_t
}

// Paint lets draw fill samples, which must be C memory of four bytes a pixel. They end up as RGBA with straight alpha.
func Paint(samples []byte, size plan.Size, draw func(*Canvas) error) error {
	if int64(len(samples)) != 4*size.Pixels() {
		return errors.New("the buffer does not fit the canvas")
	}
	clear(samples)
	first := unsafe.Pointer(&samples[0])
	width, height := C.int(size.W), C.int(size.H)
	surface := C.cairo_image_surface_create_for_data((*C.uchar)(first), C.CAIRO_FORMAT_ARGB32, width, height, 4*width)
	defer C.cairo_surface_destroy(surface)
	canvas := &Canvas{size: size, cairo: C.cairo_create(surface)}
	defer C.cairo_destroy(canvas.cairo)
	if err := draw(canvas); err != nil {
		return err
	}
	if status := C.cairo_status(canvas.cairo); status != C.CAIRO_STATUS_SUCCESS {
		return errors.New(C.GoString(C.cairo_status_to_string(status)))
	}
	C.cairo_surface_flush(surface)
	C.straighten((*C.uint8_t)(first), C.size_t(size.Pixels()))
	return nil
}

// Size returns the size in pixels.
func (c *Canvas) Size() plan.Size { return c.size }

// show makes an area of a drawing fill the canvas.
func (c *Canvas) show(area plan.Area) {
	C.cairo_identity_matrix(c.cairo)
	C.cairo_scale(c.cairo, C.double(float64(c.size.W)/area.W), C.double(float64(c.size.H)/area.H))
	C.cairo_translate(c.cairo, C.double(-area.X), C.double(-area.Y))
}

// takeError frees a library's error, and returns its message.
func takeError(failure *C.GError) error {
	if failure == nil {
		return errors.New("no reason was given")
	}
	defer C.g_error_free(failure)
	return errors.New(C.GoString(failure.message))
}
