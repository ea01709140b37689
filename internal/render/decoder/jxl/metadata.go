package jxl

// #include "jxl.h"
import "C"

import (
	"bytes"
	"encoding/binary"
	"errors"
	"unsafe"
)

// Metadata is what the boxes around the picture hold.
type Metadata struct {
	// EXIF starts with its TIFF header.
	EXIF []byte
	XMP  []byte
}

// ReadMetadata returns what it has read before any error.
func ReadMetadata(file []byte) (Metadata, error) {
	var found Metadata
	if !bytes.HasPrefix(file, []byte("\x00\x00\x00\x0cJXL ")) {
		return found, nil // a bare codestream has no boxes
	}
	r, err := newReader(file, C.JXL_DEC_BOX)
	if err != nil {
		return found, err
	}
	defer r.close()
	if C.JxlDecoderSetDecompressBoxes(r.c, C.JXL_TRUE) != C.JXL_DEC_SUCCESS {
		return found, errors.New("libjxl cannot unpack boxes")
	}
	C.JxlDecoderCloseInput(r.c)
	event, err := r.next()
	for err == nil && event == C.JXL_DEC_BOX {
		var name C.JxlBoxType
		if C.JxlDecoderGetBoxType(r.c, &name[0], C.JXL_TRUE) != C.JXL_DEC_SUCCESS {
			return found, errInvalid
		}
		switch C.GoStringN((*C.char)(unsafe.Pointer(&name)), C.int(len(name))) {
		case "Exif":
			var box []byte
			box, event, err = r.readBox()
			found.EXIF = withoutOffset(box)
		case "xml ":
			found.XMP, event, err = r.readBox()
		default:
			event, err = r.next()
		}
	}
	return found, err
}

// readBox returns the content of the box at hand, and the event after it.
func (r *reader) readBox() ([]byte, C.JxlDecoderStatus, error) {
	const firstSize, largestSize = 16 << 10, 16 << 20
	var content []byte
	for size := firstSize; size <= largestSize; size *= 4 {
		buffer := make([]byte, size)
		if C.JxlDecoderSetBoxBuffer(r.c, (*C.uint8_t)(r.pin(buffer)), C.size_t(size)) != C.JXL_DEC_SUCCESS {
			return nil, C.JXL_DEC_ERROR, errInvalid
		}
		event, err := r.next()
		if err != nil {
			return nil, event, err
		}
		unused := int(C.JxlDecoderReleaseBoxBuffer(r.c))
		content = append(content, buffer[:size-unused]...)
		if event != C.JXL_DEC_BOX_NEED_MORE_OUTPUT {
			return content, event, nil
		}
	}
	return nil, C.JXL_DEC_ERROR, errors.New("a box of metadata is too large")
}

// withoutOffset drops the number in front of an EXIF box, and the bytes that it says to skip.
func withoutOffset(box []byte) []byte {
	if len(box) < 4 {
		return nil
	}
	return box[min(4+int(binary.BigEndian.Uint32(box)), len(box)):]
}
