package vips

/*
#include "vips.h"

// libvips exports this for its loadable modules, but not in its headers.
int vips__exif_parse(VipsImage *image);
*/
import "C"

import "slices"

// WithEXIF attaches EXIF, which starts with its TIFF header, as libvips's own loaders do. Savers drop the tags that have no field.
func (i Image) WithEXIF(exif []byte) Image {
	if len(exif) == 0 {
		return i
	}
	return i.WithBlob("exif-data", slices.Concat([]byte("Exif\x00\x00"), exif)).edited(func(c *C.VipsImage) {
		if C.vips__exif_parse(c) != 0 {
			C.vips_error_clear()
			C.vips_image_remove(c, i.scope.text("exif-data"))
		}
	})
}
