// Package testjxl writes the kinds of JPEG XL that libvips cannot: animated, turned or with metadata.
package testjxl

/*
#cgo pkg-config: libjxl
#include <stdlib.h>
#include <jxl/encode.h>
*/
import "C"

import (
	"image"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
)

// Options describe a lossless sRGB file with alpha.
type Options struct {
	// Delays make it an animation. They are in milliseconds, one for each frame.
	Delays []int
	Plays  int
	// Orientation is as in EXIF. Zero is upright.
	Orientation int
	// EXIF starts with its TIFF header.
	EXIF, XMP []byte
}

func succeed(t testing.TB, status C.JxlEncoderStatus) {
	t.Helper()
	require.EqualValues(t, C.JXL_ENC_SUCCESS, status)
}

// Encode takes frames of one size, which compress to less than a megabyte.
func Encode(t testing.TB, options Options, frames ...*image.NRGBA) []byte {
	encoder := C.JxlEncoderCreate(nil)
	defer C.JxlEncoderDestroy(encoder)
	if options.EXIF != nil || options.XMP != nil {
		succeed(t, C.JxlEncoderUseBoxes(encoder))
	}
	describe(t, encoder, options, frames[0].Rect.Size())
	if options.EXIF != nil {
		addBox(t, encoder, "Exif", append([]byte{0, 0, 0, 0}, options.EXIF...))
	}
	if options.XMP != nil {
		addBox(t, encoder, "xml ", options.XMP)
	}
	for i, frame := range frames {
		var header C.JxlFrameHeader
		C.JxlEncoderInitFrameHeader(&header)
		if options.Delays != nil {
			header.duration = C.uint32_t(options.Delays[i])
		}
		settings := C.JxlEncoderFrameSettingsCreate(encoder, nil)
		succeed(t, C.JxlEncoderSetFrameHeader(settings, &header))
		succeed(t, C.JxlEncoderSetFrameLossless(settings, C.JXL_TRUE))
		succeed(t, C.JxlEncoderFrameSettingsSetOption(settings, C.JXL_ENC_FRAME_SETTING_EFFORT, 2))
		format := C.JxlPixelFormat{num_channels: 4, data_type: C.JXL_TYPE_UINT8}
		succeed(t, C.JxlEncoderAddImageFrame(settings, &format, unsafe.Pointer(&frame.Pix[0]), C.size_t(len(frame.Pix))))
	}
	C.JxlEncoderCloseInput(encoder)

	const room = 1 << 20
	buffer := C.CBytes(make([]byte, room))
	defer C.free(buffer)
	next, left := (*C.uint8_t)(buffer), C.size_t(room)
	succeed(t, C.JxlEncoderProcessOutput(encoder, &next, &left))
	return C.GoBytes(buffer, C.int(room-left))
}

func describe(t testing.TB, encoder *C.JxlEncoder, options Options, size image.Point) {
	var info C.JxlBasicInfo
	C.JxlEncoderInitBasicInfo(&info)
	info.xsize, info.ysize = C.uint32_t(size.X), C.uint32_t(size.Y)
	info.uses_original_profile = C.JXL_TRUE
	info.alpha_bits, info.num_extra_channels = 8, 1
	info.orientation = C.JxlOrientation(max(options.Orientation, 1))
	if options.Delays != nil {
		info.have_animation = C.JXL_TRUE
		info.animation = C.JxlAnimationHeader{tps_numerator: 1000, tps_denominator: 1, num_loops: C.uint32_t(options.Plays)}
	}
	succeed(t, C.JxlEncoderSetBasicInfo(encoder, &info))
	var srgb C.JxlColorEncoding
	C.JxlColorEncodingSetToSRGB(&srgb, C.JXL_FALSE)
	succeed(t, C.JxlEncoderSetColorEncoding(encoder, &srgb))
}

func addBox(t testing.TB, encoder *C.JxlEncoder, name string, content []byte) {
	boxType := C.CString(name)
	defer C.free(unsafe.Pointer(boxType))
	succeed(t, C.JxlEncoderAddBox(encoder, boxType, (*C.uint8_t)(&content[0]), C.size_t(len(content)), C.JXL_TRUE))
}
