package canvas

/*
#include <pango/pangocairo.h>
#include <stdlib.h>

static gboolean has_family(const char *name) {
	PangoFontFamily **families;
	int count;
	gboolean found = FALSE;
	pango_font_map_list_families(pango_cairo_font_map_get_default(), &families, &count);
	for (int i = 0; i < count && !found; i++)
		found = g_ascii_strcasecmp(pango_font_family_get_name(families[i]), name) == 0;
	g_free(families);
	return found;
}

static int count_unknown_glyphs(const char *text) {
	PangoContext *context = pango_font_map_create_context(pango_cairo_font_map_get_default());
	PangoLayout *layout = pango_layout_new(context);
	pango_layout_set_text(layout, text, -1);
	int count = pango_layout_get_unknown_glyphs_count(layout);
	g_object_unref(layout);
	g_object_unref(context);
	return count;
}
*/
import "C"

import "unsafe"

// HasFont reports whether a font family is installed under this name.
func HasFont(family string) bool {
	name := C.CString(family)
	defer C.free(unsafe.Pointer(name))
	return C.has_family(name) != 0
}

// HasGlyphs reports whether each character of a text is in some installed font.
func HasGlyphs(text string) bool {
	copied := C.CString(text)
	defer C.free(unsafe.Pointer(copied))
	return C.count_unknown_glyphs(copied) == 0
}
