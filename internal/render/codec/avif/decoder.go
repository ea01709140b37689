package avif

/*
#include <avif/avif.h>
*/
import "C"

import (
	"errors"
	"fmt"
	"runtime"
)

// ErrGrid marks the error of a grid whose tiles are smaller or odder than the AVIF standard allows.
var ErrGrid = errors.New("the grid is not supported")

// Header is what a Decoder knows before it decodes.
type Header struct {
	Width, Height int
	Frames        int
	// Bands is 3, or 4 with straight alpha.
	Bands int
	// SampleBytes is 2 for more than 8 bits, which are then scaled to 16.
	SampleBytes int
	// These code points come from the container, or else from the AV1 stream.
	Primaries, Transfer, Matrix int
}

// Decoder reads the pixels of an AVIF file as they are stored: it does not crop or turn them.
type Decoder struct {
	Header
	c      *C.avifDecoder
	pinner runtime.Pinner
}

// DecodeOptions say what to read of a file.
type DecodeOptions struct {
	// Sequence asks for the file's track instead of its primary image.
	Sequence bool
	// MostPixels bounds the frames in the AV1 stream, which may be larger than the container says.
	MostPixels int64
}

// NewDecoder reads the header of a file, which must stay as it is until Close.
func NewDecoder(file []byte, options DecodeOptions) (*Decoder, error) {
	d := &Decoder{c: C.avifDecoderCreate()}
	if d.c == nil {
		return nil, errOutOfMemory
	}
	if err := d.parse(file, options); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Decoder) parse(file []byte, options DecodeOptions) error {
	const mostThreads = 4
	d.c.maxThreads = C.int(min(runtime.GOMAXPROCS(0), mostThreads))
	d.c.strictFlags = C.AVIF_STRICT_DISABLED // Browsers show the files of early encoders too.
	d.c.ignoreExif = C.AVIF_TRUE
	d.c.ignoreXMP = C.AVIF_TRUE
	d.c.imageDimensionLimit = 0
	d.c.requestedSource = C.AVIF_DECODER_SOURCE_PRIMARY_ITEM
	if options.Sequence {
		d.c.requestedSource = C.AVIF_DECODER_SOURCE_TRACKS
	}
	d.pinner.Pin(&file[0])
	if result := C.avifDecoderSetIOMemory(d.c, (*C.uint8_t)(&file[0]), C.size_t(len(file))); result != C.AVIF_RESULT_OK {
		return d.failure("open AVIF", result)
	}
	if result := C.avifDecoderParse(d.c); result != C.AVIF_RESULT_OK {
		return d.failure("parse AVIF", result)
	}
	// Set only now, the limit leaves it to the caller to refuse a header that is honest about its size.
	d.c.imageSizeLimit = C.uint32_t(min(options.MostPixels, int64(d.c.imageSizeLimit)))

	image := d.c.image
	d.Header = Header{
		Width:       int(image.width),
		Height:      int(image.height),
		Frames:      int(d.c.imageCount),
		Bands:       3,
		SampleBytes: 1,
		Primaries:   int(image.colorPrimaries),
		Transfer:    int(image.transferCharacteristics),
		Matrix:      int(image.matrixCoefficients),
	}
	if d.c.alphaPresent != 0 {
		d.Bands = 4
	}
	if image.depth > 8 {
		d.SampleBytes = 2
	}
	return nil
}

// Close frees the decoder.
func (d *Decoder) Close() {
	C.avifDecoderDestroy(d.c)
	d.pinner.Unpin()
}

// Decode writes a frame, counted from 0, into samples. Frames are quickest in their order.
func (d *Decoder) Decode(frame int, samples []byte) error {
	if result := C.avifDecoderNthImage(d.c, C.uint32_t(frame)); result != C.AVIF_RESULT_OK {
		return d.failure("decode AVIF", result)
	}
	image := d.c.image
	rowBytes := d.Width * d.Bands * d.SampleBytes
	if int(image.width) != d.Width || int(image.height) != d.Height || len(samples) != rowBytes*d.Height {
		return fmt.Errorf("a frame of %dx%d differs from the header's %dx%d", image.width, image.height, d.Width, d.Height)
	}
	var rgb C.avifRGBImage
	C.avifRGBImageSetDefaults(&rgb, image)
	rgb.depth = C.uint32_t(8 * d.SampleBytes)
	rgb.format = C.AVIF_RGB_FORMAT_RGB
	if d.Bands == 4 {
		rgb.format = C.AVIF_RGB_FORMAT_RGBA
	}
	if image.yuvRange == C.AVIF_RANGE_LIMITED { // libyuv caps a coefficient of that range, and misses a strong blue by 14 levels.
		rgb.avoidLibYUV = C.AVIF_TRUE
	}
	var pinner runtime.Pinner
	defer pinner.Unpin()
	pinner.Pin(&samples[0])
	rgb.pixels = (*C.uint8_t)(&samples[0])
	rgb.rowBytes = C.uint32_t(rowBytes)
	if result := C.avifImageYUVToRGB(image, &rgb); result != C.AVIF_RESULT_OK {
		return d.failure(fmt.Sprintf("convert YUV with matrix %d to RGB", image.matrixCoefficients), result)
	}
	return nil
}

func (d *Decoder) failure(doing string, result C.avifResult) error {
	err := failure(doing, result, &d.c.diag)
	switch result {
	case C.AVIF_RESULT_NOT_IMPLEMENTED, C.AVIF_RESULT_REFORMAT_FAILED, C.AVIF_RESULT_UNSUPPORTED_DEPTH, C.AVIF_RESULT_NO_CODEC_AVAILABLE:
		return fmt.Errorf("not supported: %w", err)
	case C.AVIF_RESULT_INVALID_IMAGE_GRID:
		return fmt.Errorf("%w: %w", ErrGrid, err)
	}
	return err
}
