// Package jpeg writes the smallest JPEG that it can for a SSIMULACRA2 score. It does the colour conversion, the DCT and the
// quantisation itself, with tables made for the picture, and leaves the entropy coding to libjpeg.
package jpeg

/*
// ISO C keeps the compiler from fusing multiplications and additions, so every processor writes the same bytes.
#cgo CFLAGS: -O3 -std=c11
#cgo pkg-config: libjpeg
#cgo LDFLAGS: -lm
#include <stdlib.h>
#include "encoder.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

// longestSide is libjpeg's limit.
const longestSide = 65500

var errNoMemory = errors.New("out of memory")

type encoder struct {
	width    int
	height   int
	bands    int
	frame    *C.JpegFrame
	settings []codec.Setting
}

// New analyses a picture of 1 or 3 bands. The encoder keeps a copy of the samples.
func New(picture codec.Picture, options codec.Options) (codec.Encoder, error) {
	if err := check(picture); err != nil {
		return nil, err
	}
	samples := (*C.uint8_t)(&picture.Samples[0])
	frame := C.op_jpeg_frame_new(samples, C.int(picture.Width), C.int(picture.Height), C.int(picture.Bands))
	if frame == nil {
		return nil, fmt.Errorf("analyse the picture for JPEG: %w", errNoMemory)
	}
	settings := expectScores(frame)
	if shouldHalveChroma(frame, settings, options) && C.op_jpeg_halve_chroma(frame) != 0 {
		C.op_jpeg_frame_free(frame)
		return nil, fmt.Errorf("halve the JPEG's chroma: %w", errNoMemory)
	}
	return &encoder{width: picture.Width, height: picture.Height, bands: picture.Bands, frame: frame, settings: settings}, nil
}

func check(picture codec.Picture) error {
	if picture.Bands != 1 && picture.Bands != 3 {
		return fmt.Errorf("a JPEG has 1 or 3 bands, not %d", picture.Bands)
	}
	if min(picture.Width, picture.Height) < 1 || max(picture.Width, picture.Height) > longestSide {
		return fmt.Errorf("a JPEG has sides of 1 to %d pixels, not %dx%d", longestSide, picture.Width, picture.Height)
	}
	if want := picture.Width * picture.Height * picture.Bands; len(picture.Samples) != want {
		return fmt.Errorf("the picture has %d samples instead of %d", len(picture.Samples), want)
	}
	return nil
}

func (e *encoder) Settings() []codec.Setting {
	return e.settings
}

func (e *encoder) Encode(quality int) (codec.Trial, error) {
	if quality < 1 || quality > highestQuality {
		return codec.Trial{}, fmt.Errorf("a JPEG has a quality of 1 to %d, not %d", highestQuality, quality)
	}
	if C.op_jpeg_quantise(e.frame, C.float(priceOfBit(quality))) != 0 {
		return codec.Trial{}, fmt.Errorf("quantise the JPEG: %w", errNoMemory)
	}

	var message [C.MESSAGE_SIZE]C.char
	var file C.JpegFile
	if C.op_jpeg_write(e.frame, &file, &message[0]) != 0 {
		return codec.Trial{}, fmt.Errorf("write the JPEG: %s", C.GoString(&message[0]))
	}
	defer C.free(unsafe.Pointer(file.data))

	decoded := codec.Picture{Width: e.width, Height: e.height, Bands: e.bands, Samples: make([]byte, e.width*e.height*e.bands)}
	if C.op_jpeg_read(file.data, file.size, (*C.uint8_t)(&decoded.Samples[0]), &message[0]) != 0 {
		return codec.Trial{}, fmt.Errorf("read the JPEG back: %s", C.GoString(&message[0]))
	}
	return codec.Trial{Data: C.GoBytes(unsafe.Pointer(file.data), C.int(file.size)), Decoded: decoded}, nil
}

func (e *encoder) Close() {
	C.op_jpeg_frame_free(e.frame)
	e.frame = nil
}
