package canvas

/*
#include <librsvg/rsvg.h>

static RsvgHandle *parse_svg(const void *text, size_t size, RsvgHandleFlags flags, GError **error) {
	GInputStream *stream = g_memory_input_stream_new_from_data(text, size, NULL);
	// Without a base URL, librsvg follows no reference to a file or the network.
	RsvgHandle *handle = rsvg_handle_new_from_stream_sync(stream, NULL, flags, NULL, error);
	g_object_unref(stream);
	if (handle)
		rsvg_handle_set_dpi(handle, 96);
	return handle;
}

static int librsvg_release(void) { return rsvg_major_version * 100 + rsvg_minor_version; }
*/
import "C"

import (
	"unsafe"

	"github.com/offprint-dev/offprint/internal/plan"
)

// LibrsvgRelease returns the release in this process, as 254 for 2.54.
func LibrsvgRelease() int { return int(C.librsvg_release()) }

// SVG is a parsed document.
type SVG struct{ handle *C.RsvgHandle }

// ParseSVG parses what package svg has written, and nothing else: for a long text it lifts
// the limits of libxml2, which is safe only because that package leaves no entity to expand.
func ParseSVG(text []byte) (*SVG, error) {
	const libxmlLimit = 9_000_000 // it refuses an attribute of ten million bytes
	var flags C.RsvgHandleFlags
	if len(text) > libxmlLimit {
		flags = C.RSVG_HANDLE_FLAG_UNLIMITED
	}
	var failure *C.GError
	handle := C.parse_svg(unsafe.Pointer(&text[0]), C.size_t(len(text)), flags, &failure)
	if handle == nil {
		return nil, takeError(failure)
	}
	return &SVG{handle: handle}, nil
}

// Close frees the document.
func (s *SVG) Close() { C.g_object_unref(C.gpointer(s.handle)) }

// Ink returns the area that the document paints in a viewport of this size.
func (s *SVG) Ink(width, height float64) (plan.Area, error) {
	viewport := C.RsvgRectangle{width: C.double(width), height: C.double(height)}
	var ink, logical C.RsvgRectangle
	var failure *C.GError
	if C.rsvg_handle_get_geometry_for_layer(s.handle, nil, &viewport, &ink, &logical, &failure) == 0 {
		return plan.Area{}, takeError(failure)
	}
	return plan.Area{X: float64(ink.x), Y: float64(ink.y), W: float64(ink.width), H: float64(ink.height)}, nil
}

// Draw lays the document out in a viewport, and fills the canvas with an area of that.
// For each group with an effect, librsvg allocates the whole viewport at the scale of the canvas.
func (s *SVG) Draw(canvas *Canvas, width, height float64, area plan.Area) error {
	// Cairo's coordinates have little range and little precision, so the viewport is given in pixels.
	scale := float64(canvas.size.W) / area.W
	canvas.show(plan.Area{X: area.X * scale, Y: area.Y * scale, W: area.W * scale, H: area.H * scale})
	viewport := C.RsvgRectangle{width: C.double(width * scale), height: C.double(height * scale)}
	var failure *C.GError
	if C.rsvg_handle_render_document(s.handle, canvas.cairo, &viewport, &failure) == 0 {
		return takeError(failure)
	}
	return nil
}
