package tiff

/*
#cgo pkg-config: libtiff-4
#include "libtiff.h"
*/
import "C"

import (
	"errors"
	"math"
	"unsafe"
)

func hasCodec(compression int) bool {
	return compression <= math.MaxUint16 && C.TIFFIsCODECConfigured(C.uint16_t(compression)) != 0
}

// A reader is libtiff's handle on one directory.
type reader struct{ c *C.OpTiff }

func openReader(path string, directoryOffset int) (reader, error) {
	name := C.CString(path)
	defer C.free(unsafe.Pointer(name))
	r := reader{c: C.op_tiff_open(name, C.uint64_t(directoryOffset))}
	if r.c == nil {
		return reader{}, errors.New("out of memory")
	}
	if r.c.tiff == nil {
		defer r.close()
		return reader{}, r.lastError()
	}
	return r, nil
}

func (r reader) close() { C.op_tiff_close(r.c) }

func (r reader) lastError() error {
	message := C.GoString(&r.c.error[0])
	if message == "" {
		message = "libtiff finds fewer pixels than the header promises"
	}
	return errors.New(message)
}

// readBlock fills the buffer with the start of a strip or a tile.
func (r reader) readBlock(index int, buffer []byte) error {
	if int(C.op_tiff_read_block(r.c, C.uint32_t(index), unsafe.Pointer(&buffer[0]), C.tmsize_t(len(buffer)))) != len(buffer) {
		return r.lastError()
	}
	return nil
}

// readConverted returns the whole picture as it is stored, with red in the lowest byte of each pixel.
func (r reader) readConverted(width, height int) ([]uint32, error) {
	pixels := make([]uint32, width*height)
	if C.op_tiff_read_converted(r.c, C.uint32_t(width), C.uint32_t(height), (*C.uint32_t)(&pixels[0])) == 0 {
		return nil, r.lastError()
	}
	return pixels, nil
}
