package avif

/*
#cgo pkg-config: libavif
#include <stdlib.h>
#include <avif/avif.h>
*/
import "C"

import (
	"errors"
	"fmt"
	"runtime"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

var errOutOfMemory = errors.New("out of memory")

// planes is a picture in YUV, in libavif's memory.
type planes struct {
	image *C.avifImage
}

// An option is spelled as libaom spells it. The prefix "color:" or "alpha:" limits it to one of a file's two images.
type option struct {
	name  string
	value string
}

func check(picture codec.Picture) error {
	if picture.Bands != 3 && picture.Bands != 4 {
		return fmt.Errorf("AVIF takes 3 or 4 bands, not %d", picture.Bands)
	}
	if picture.Width < 1 || picture.Height < 1 || len(picture.Samples) != picture.Width*picture.Height*picture.Bands {
		return fmt.Errorf("%d samples are not a picture of %dx%d", len(picture.Samples), picture.Width, picture.Height)
	}
	return nil
}

// newPlanes keeps full chroma unless subsampling is 420. At the same score, photos are 8% smaller with it.
func newPlanes(picture codec.Picture, depth, subsampling int) (*planes, error) {
	format := C.avifPixelFormat(C.AVIF_PIXEL_FORMAT_YUV444)
	if subsampling == 420 {
		format = C.AVIF_PIXEL_FORMAT_YUV420
	}
	image := C.avifImageCreate(C.uint32_t(picture.Width), C.uint32_t(picture.Height), C.uint32_t(depth), format)
	if image == nil {
		return nil, errOutOfMemory
	}
	image.colorPrimaries = C.AVIF_COLOR_PRIMARIES_BT709
	image.transferCharacteristics = C.AVIF_TRANSFER_CHARACTERISTICS_SRGB
	image.matrixCoefficients = C.AVIF_MATRIX_COEFFICIENTS_BT709 // Colourful photos are 3% smaller with it than with BT.601.
	image.yuvRange = C.AVIF_RANGE_FULL

	var pinner runtime.Pinner
	defer pinner.Unpin()
	rgb := describe(picture, image, &pinner)
	if result := C.avifImageRGBToYUV(image, &rgb); result != C.AVIF_RESULT_OK {
		C.avifImageDestroy(image)
		return nil, failure("convert to YUV", result, nil)
	}
	return &planes{image: image}, nil
}

func (p *planes) close() {
	if p.image != nil {
		C.avifImageDestroy(p.image)
		p.image = nil
	}
}

// encode uses one thread, so that the bytes do not depend on the machine.
func (p *planes) encode(speed int, options []option) ([]byte, error) {
	encoder := C.avifEncoderCreate()
	if encoder == nil {
		return nil, errOutOfMemory
	}
	defer C.avifEncoderDestroy(encoder)
	encoder.codecChoice = C.AVIF_CODEC_CHOICE_AOM
	encoder.maxThreads = 1
	encoder.speed = C.int(speed)
	// The option cq-level sets the quantiser. These bounds leave libaom free to vary it from block to block.
	encoder.minQuantizer = C.AVIF_QUANTIZER_BEST_QUALITY
	encoder.maxQuantizer = C.AVIF_QUANTIZER_WORST_QUALITY
	encoder.minQuantizerAlpha = C.AVIF_QUANTIZER_BEST_QUALITY
	encoder.maxQuantizerAlpha = C.AVIF_QUANTIZER_WORST_QUALITY
	for _, option := range options {
		setOption(encoder, option)
	}

	var output C.avifRWData
	defer C.avifRWDataFree(&output)
	if result := C.avifEncoderWrite(encoder, p.image, &output); result != C.AVIF_RESULT_OK {
		return nil, failure("encode AVIF", result, &encoder.diag)
	}
	return C.GoBytes(unsafe.Pointer(output.data), C.int(output.size)), nil
}

func setOption(encoder *C.avifEncoder, option option) {
	name := C.CString(option.name)
	defer C.free(unsafe.Pointer(name))
	value := C.CString(option.value)
	defer C.free(unsafe.Pointer(value))
	C.avifEncoderSetCodecSpecificOption(encoder, name, value)
}

// decode reads a file into 3 or 4 bands.
func decode(data []byte, bands int) (codec.Picture, error) {
	decoder := C.avifDecoderCreate()
	if decoder == nil {
		return codec.Picture{}, errOutOfMemory
	}
	var pinner runtime.Pinner
	defer pinner.Unpin()
	defer C.avifDecoderDestroy(decoder)
	decoder.maxThreads = 1
	decoder.imageDimensionLimit = 0 // the file is one that was just written

	pinner.Pin(&data[0])
	if result := C.avifDecoderSetIOMemory(decoder, (*C.uint8_t)(&data[0]), C.size_t(len(data))); result != C.AVIF_RESULT_OK {
		return codec.Picture{}, failure("open AVIF", result, &decoder.diag)
	}
	if result := C.avifDecoderParse(decoder); result != C.AVIF_RESULT_OK {
		return codec.Picture{}, failure("parse AVIF", result, &decoder.diag)
	}
	if result := C.avifDecoderNextImage(decoder); result != C.AVIF_RESULT_OK {
		return codec.Picture{}, failure("decode AVIF", result, &decoder.diag)
	}

	picture := codec.Picture{Width: int(decoder.image.width), Height: int(decoder.image.height), Bands: bands}
	picture.Samples = make([]byte, picture.Width*picture.Height*bands)
	rgb := describe(picture, decoder.image, &pinner)
	if result := C.avifImageYUVToRGB(decoder.image, &rgb); result != C.AVIF_RESULT_OK {
		return codec.Picture{}, failure("convert to RGB", result, nil)
	}
	return picture, nil
}

// describe shows a picture's samples to libavif, for as long as the pinner holds them.
func describe(picture codec.Picture, image *C.avifImage, pinner *runtime.Pinner) C.avifRGBImage {
	var rgb C.avifRGBImage
	C.avifRGBImageSetDefaults(&rgb, image)
	rgb.depth = 8
	rgb.avoidLibYUV = C.AVIF_TRUE // libyuv would drop two of ten bits before it converts, and differs between builds.
	rgb.format = C.AVIF_RGB_FORMAT_RGB
	if picture.Bands == 4 {
		rgb.format = C.AVIF_RGB_FORMAT_RGBA
	}
	pinner.Pin(&picture.Samples[0])
	rgb.pixels = (*C.uint8_t)(&picture.Samples[0])
	rgb.rowBytes = C.uint32_t(picture.Width * picture.Bands)
	return rgb
}

func failure(doing string, result C.avifResult, diagnostics *C.avifDiagnostics) error {
	reason := C.GoString(C.avifResultToString(result))
	if diagnostics == nil || diagnostics.error[0] == 0 {
		return fmt.Errorf("%s: %s", doing, reason)
	}
	return fmt.Errorf("%s: %s: %s", doing, reason, C.GoString(&diagnostics.error[0]))
}
