package vips

// #include <stdlib.h>
// #include "vips.h"
// #include "jpegwrite.h"
import "C"

import (
	"slices"
	"unsafe"
)

// JPEGSettings are the choices of a JPEG with no metadata.
type JPEGSettings struct {
	Quality     int
	Progressive bool
	FullChroma  bool
}

// JPEG encodes 1 or 3 bands with libjpeg, which reads them in place.
func (p *Pixels) JPEG(settings JPEGSettings) ([]byte, error) {
	var file C.OpJpegFile
	C.vips_error_clear()
	status := C.op_write_jpeg((*C.uint8_t)(&p.Samples()[0]), C.OpJpegSettings{
		width:       C.int(p.W),
		height:      C.int(p.H),
		bands:       C.int(p.Bands),
		quality:     C.int(settings.Quality),
		progressive: cBool(settings.Progressive),
		full_chroma: cBool(settings.FullChroma),
	}, &file)
	defer C.free(unsafe.Pointer(file.data))
	if status != 0 {
		return nil, lastError()
	}
	return slices.Clone(unsafe.Slice((*byte)(unsafe.Pointer(file.data)), file.size)), nil
}
