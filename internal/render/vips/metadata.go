package vips

// #include "vips.h"
import "C"

import (
	"slices"
	"unsafe"
)

func (i Image) has(field string) bool {
	return i.err == nil && C.vips_image_get_typeof(i.c, i.scope.text(field)) != 0
}

// IntField returns a metadata field, or fallback.
func (i Image) IntField(field string, fallback int) int {
	var value C.int
	if !i.has(field) || C.vips_image_get_int(i.c, i.scope.text(field), &value) != 0 {
		return fallback
	}
	return int(value)
}

// BlobField returns a copy of a binary metadata field, or nil.
func (i Image) BlobField(field string) []byte {
	var data unsafe.Pointer
	var size C.size_t
	if !i.has(field) {
		return nil
	}
	if C.vips_image_get_blob(i.c, i.scope.text(field), &data, &size) != 0 {
		return nil
	}
	return slices.Clone(unsafe.Slice((*byte)(data), size))
}

// Fields returns the names of the metadata fields.
func (i Image) Fields() (names []string) {
	if i.err != nil {
		return nil
	}
	list := C.vips_image_get_fields(i.c)
	defer C.g_strfreev(list)
	for _, name := range unsafe.Slice(list, C.g_strv_length(list)) {
		names = append(names, C.GoString(name))
	}
	return names
}

// edited changes a copy, since other operations may share the image's header.
func (i Image) edited(edit func(*C.VipsImage)) Image {
	copied := i.Op("copy")
	if copied.err == nil {
		edit(copied.c)
	}
	return copied
}

// WithInt sets a metadata field.
func (i Image) WithInt(field string, value int) Image {
	return i.edited(func(c *C.VipsImage) { C.vips_image_set_int(c, i.scope.text(field), C.int(value)) })
}

// WithBlob sets a binary metadata field, unless data is empty.
func (i Image) WithBlob(field string, data []byte) Image {
	if len(data) == 0 {
		return i
	}
	return i.edited(func(c *C.VipsImage) {
		C.vips_image_set_blob_copy(c, i.scope.text(field), unsafe.Pointer(&data[0]), C.size_t(len(data)))
	})
}

// WithFieldsOf copies metadata fields from another image, as far as it has them.
func (i Image) WithFieldsOf(source Image, fields ...string) Image {
	return i.edited(func(c *C.VipsImage) {
		for _, field := range fields {
			if source.has(field) {
				C.op_copy_field(source.c, c, i.scope.text(field))
			}
		}
	})
}

// TextField returns a metadata field that holds text, or "".
func (i Image) TextField(field string) string {
	var text *C.char
	if !i.has(field) {
		return ""
	}
	if C.vips_image_get_string(i.c, i.scope.text(field), &text) != 0 {
		return ""
	}
	return C.GoString(text)
}

// Resolution returns the pixels to a millimetre, in the direction that has more.
func (i Image) Resolution() float64 {
	if i.err != nil {
		return 1
	}
	return float64(max(i.c.Xres, i.c.Yres))
}
