package canvas

/*
#include <poppler.h>

static PopplerDocument *open_pdf(const void *file, size_t size, GError **error) {
	GBytes *bytes = g_bytes_new_static(file, size);
	PopplerDocument *document = poppler_document_new_from_bytes(bytes, NULL, error);
	g_bytes_unref(bytes);
	return document;
}
*/
import "C"

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/plan"
)

// ErrEncrypted means that a PDF needs a password or a certificate.
var ErrEncrypted = errors.New("the PDF is encrypted")

// PDF is an open document.
type PDF struct{ document *C.PopplerDocument }

// OpenPDF reads a file in place, so that must lie outside Go's heap and outlast the PDF.
func OpenPDF(file []byte) (*PDF, error) {
	var failure *C.GError
	document := C.open_pdf(unsafe.Pointer(&file[0]), C.size_t(len(file)), &failure)
	if document != nil {
		return &PDF{document: document}, nil
	}
	if C.g_error_matches(failure, C.poppler_error_quark(), C.POPPLER_ERROR_ENCRYPTED) != 0 {
		C.g_error_free(failure)
		return nil, ErrEncrypted
	}
	return nil, takeError(failure)
}

// Close frees the document.
func (p *PDF) Close() { C.g_object_unref(C.gpointer(p.document)) }

// Pages returns the number of pages.
func (p *PDF) Pages() int { return int(C.poppler_document_get_n_pages(p.document)) }

// A Font is one that a PDF names but does not contain.
type Font struct {
	Name string
	// Substitute is the full name of the installed font that stands in, if that is known.
	Substitute string
}

// FontsNotEmbedded looks through so many pages. Poppler can scan only from the first page on.
func (p *PDF) FontsNotEmbedded(pages int) []Font {
	scanner := C.poppler_font_info_new(p.document)
	defer C.g_object_unref(C.gpointer(scanner))
	var found *C.PopplerFontsIter
	C.poppler_font_info_scan(scanner, C.int(pages), &found)
	if found == nil {
		return nil
	}
	defer C.poppler_fonts_iter_free(found)
	var fonts []Font
	for more := true; more; more = C.poppler_fonts_iter_next(found) != 0 {
		if C.poppler_fonts_iter_is_embedded(found) != 0 {
			continue
		}
		fonts = append(fonts, Font{
			Name:       C.GoString(C.poppler_fonts_iter_get_name(found)),
			Substitute: C.GoString(C.poppler_fonts_iter_get_substitute_name(found)),
		})
	}
	return fonts
}

// A Page is one page of a PDF. Its size is that of its crop box, upright and in points.
type Page struct {
	Width, Height float64
	page          *C.PopplerPage
}

// Page opens a page, counted from 1.
func (p *PDF) Page(number int) (*Page, error) {
	page := C.poppler_document_get_page(p.document, C.int(number-1))
	if page == nil {
		return nil, fmt.Errorf("page %d cannot be read", number)
	}
	var width, height C.double
	C.poppler_page_get_size(page, &width, &height)
	return &Page{Width: float64(width), Height: float64(height), page: page}, nil
}

// Close frees the page.
func (p *Page) Close() { C.g_object_unref(C.gpointer(p.page)) }

// Draw fills the canvas with an area of the page, on white paper.
func (p *Page) Draw(canvas *Canvas, area plan.Area) {
	canvas.show(area)
	C.poppler_page_render(p.page, canvas.cairo)
	// The paper goes beneath afterwards, since a blend mode acts on what the page itself has painted.
	C.cairo_reset_clip(canvas.cairo)
	C.cairo_set_operator(canvas.cairo, C.CAIRO_OPERATOR_DEST_OVER)
	C.cairo_set_source_rgb(canvas.cairo, 1, 1, 1)
	C.cairo_paint(canvas.cairo)
}
