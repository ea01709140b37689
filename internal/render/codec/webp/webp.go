// Package webp writes lossy WebP with the settings of libwebp that give the fewest bytes for a SSIMULACRA2 score.
package webp

/*
#cgo pkg-config: libwebp
#include <webp/decode.h>
#include "encoder.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

// slowestMethod is libwebp's best effort.
const slowestMethod = 6

type encoder struct {
	width  int
	height int
	bands  int
	method int
	planes *C.WebPPicture
}

// New converts a picture of 3 or 4 bands. The encoder does not keep the samples. Lossy WebP always halves the chroma.
func New(picture codec.Picture, options codec.Options) (codec.Encoder, error) {
	if err := check(picture); err != nil {
		return nil, err
	}
	samples := (*C.uint8_t)(&picture.Samples[0])
	sharp := needsSharpConversion(picture, options.Target)
	planes := C.op_webp_picture_new(samples, C.int(picture.Width), C.int(picture.Height), C.int(picture.Bands), C.bool(sharp))
	if planes == nil {
		return nil, errors.New("convert the picture for WebP: out of memory")
	}
	method := chooseMethod(picture, options.Effort)
	return &encoder{width: picture.Width, height: picture.Height, bands: picture.Bands, method: method, planes: planes}, nil
}

func chooseMethod(picture codec.Picture, effort int) int {
	if effort != codec.DefaultEffort {
		return min(effort, slowestMethod)
	}
	// At the slowest method, newer releases of libwebp search every lossless coding of the alpha, and would do so for each trial.
	if picture.Bands == 4 {
		return slowestMethod - 1
	}
	return slowestMethod
}

func check(picture codec.Picture) error {
	if picture.Bands != 3 && picture.Bands != 4 {
		return fmt.Errorf("a WebP has 3 or 4 bands, not %d", picture.Bands)
	}
	if min(picture.Width, picture.Height) < 1 || max(picture.Width, picture.Height) > C.WEBP_MAX_DIMENSION {
		return fmt.Errorf("a WebP has sides of 1 to %d pixels, not %dx%d", C.WEBP_MAX_DIMENSION, picture.Width, picture.Height)
	}
	if want := picture.Width * picture.Height * picture.Bands; len(picture.Samples) != want {
		return fmt.Errorf("the picture has %d samples instead of %d", len(picture.Samples), want)
	}
	return nil
}

// Settings expects the mean scores of a set of photos.
func (e *encoder) Settings() []codec.Setting {
	return codec.Interpolate([]codec.Setting{
		{Quality: 1, ExpectedScore: 7},
		{Quality: 15, ExpectedScore: 38.5},
		{Quality: 40, ExpectedScore: 58},
		{Quality: 60, ExpectedScore: 66.3},
		{Quality: 75, ExpectedScore: 71.2},
		{Quality: 80, ExpectedScore: 76},
		{Quality: 86, ExpectedScore: 81.2},
		{Quality: 92, ExpectedScore: 86.1},
		{Quality: 100, ExpectedScore: 90},
	})
}

func (e *encoder) Encode(quality int) (codec.Trial, error) {
	var file C.WebPMemoryWriter
	status := C.op_webp_encode(e.planes, C.int(quality), C.int(e.method), &file)
	defer C.WebPMemoryWriterClear(&file)
	if status != C.VP8_ENC_OK {
		return codec.Trial{}, fmt.Errorf("write the WebP: %s", describe(status))
	}
	decoded, err := e.decode(&file)
	if err != nil {
		return codec.Trial{}, err
	}
	return codec.Trial{Data: C.GoBytes(unsafe.Pointer(file.mem), C.int(file.size)), Decoded: decoded}, nil
}

func (e *encoder) decode(file *C.WebPMemoryWriter) (codec.Picture, error) {
	stride := e.width * e.bands
	samples := make([]byte, stride*e.height)
	var written *C.uint8_t
	if e.bands == 4 {
		written = C.WebPDecodeRGBAInto(file.mem, file.size, (*C.uint8_t)(&samples[0]), C.size_t(len(samples)), C.int(stride))
	} else {
		written = C.WebPDecodeRGBInto(file.mem, file.size, (*C.uint8_t)(&samples[0]), C.size_t(len(samples)), C.int(stride))
	}
	if written == nil {
		return codec.Picture{}, errors.New("read the WebP back: libwebp could not decode it")
	}
	return codec.Picture{Width: e.width, Height: e.height, Bands: e.bands, Samples: samples}, nil
}

func describe(status C.WebPEncodingError) string {
	switch status {
	case C.VP8_ENC_ERROR_OUT_OF_MEMORY, C.VP8_ENC_ERROR_BITSTREAM_OUT_OF_MEMORY, C.VP8_ENC_ERROR_BAD_WRITE:
		return "out of memory"
	case C.VP8_ENC_ERROR_PARTITION0_OVERFLOW, C.VP8_ENC_ERROR_PARTITION_OVERFLOW, C.VP8_ENC_ERROR_FILE_TOO_BIG:
		return "the picture has more detail than the format can hold"
	case C.VP8_ENC_ERROR_INVALID_CONFIGURATION:
		return "the quality or the effort is out of range"
	default:
		return fmt.Sprintf("libwebp's error %d", status)
	}
}

func (e *encoder) Close() {
	C.op_webp_picture_free(e.planes)
	e.planes = nil
}
