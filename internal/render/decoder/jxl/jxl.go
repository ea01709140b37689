// Package jxl reads JPEG XL with libjxl. libvips 8.14 feeds that library in pieces that are too small for a wide
// picture, and reads one frame.
package jxl

/*
#cgo pkg-config: libjxl
#include "jxl.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/render/decoder"
)

var (
	errInvalid     = errors.New("libjxl finds the data invalid")
	errOutOfMemory = errors.New("out of memory")
)

// Header describes the samples that Decode writes: grey, RGB or CMYK, and then straight alpha.
type Header struct {
	// Width and Height are those before the Orientation, which is as in EXIF.
	Width, Height int
	Orientation   int
	Bands         int
	SampleBytes   int
	CMYK          bool
	// Channels counts all that the file stores, and DroppedChannels those that do not show, such as a depth map.
	Channels, DroppedChannels int
	// Animated means that there may be more than one frame. Plays is 0 for ever.
	Animated bool
	Plays    int
	// Profile is nil for sRGB.
	Profile []byte
	// HDR is set for PQ and HLG.
	HDR *HDR

	blackChannel   int
	secondsPerTick float64
}

// HDR names a colour space by the numbers of ITU-T H.273.
type HDR struct {
	Primaries, Transfer int
	PeakNits            int
}

// A reader is one pass over a file.
type reader struct {
	c *C.JxlDecoder
	// pinner holds the slices that libjxl keeps between calls.
	pinner runtime.Pinner
}

// newReader stops at the given events.
func newReader(file []byte, events C.int) (*reader, error) {
	if len(file) == 0 {
		return nil, decoder.ErrTruncated
	}
	r := &reader{}
	r.c = C.op_jxl_open((*C.uint8_t)(r.pin(file)), C.size_t(len(file)), events)
	if r.c == nil {
		r.pinner.Unpin()
		return nil, errOutOfMemory
	}
	return r, nil
}

func (r *reader) pin(buffer []byte) unsafe.Pointer {
	r.pinner.Pin(&buffer[0])
	return unsafe.Pointer(&buffer[0])
}

func (r *reader) close() {
	C.JxlDecoderDestroy(r.c)
	r.pinner.Unpin()
}

// next returns the next event.
func (r *reader) next() (C.JxlDecoderStatus, error) {
	event := C.JxlDecoderProcessInput(r.c)
	switch event {
	case C.JXL_DEC_ERROR:
		return event, errInvalid
	case C.JXL_DEC_NEED_MORE_INPUT:
		return event, decoder.ErrTruncated
	}
	return event, nil
}

func (r *reader) expect(wanted C.JxlDecoderStatus) error {
	event, err := r.next()
	if err != nil {
		return err
	}
	if event != wanted {
		return fmt.Errorf("libjxl reports event %#x in place of %#x", event, wanted)
	}
	return nil
}

// readColor settles the colour space of the samples. Every pass has to, so that they agree.
func (r *reader) readColor() error {
	if err := r.expect(C.JXL_DEC_COLOR_ENCODING); err != nil {
		return err
	}
	if C.op_jxl_choose_color(r.c) != C.JXL_DEC_SUCCESS {
		return errInvalid
	}
	return nil
}

// ReadHeader reads what comes before the first frame.
func ReadHeader(file []byte) (*Header, error) {
	r, err := newReader(file, C.JXL_DEC_COLOR_ENCODING)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if err := r.readColor(); err != nil {
		return nil, err
	}
	var info C.JxlBasicInfo
	if C.JxlDecoderGetBasicInfo(r.c, &info) != C.JXL_DEC_SUCCESS {
		return nil, errInvalid
	}
	h := &Header{
		Width:       int(info.xsize),
		Height:      int(info.ysize),
		Orientation: int(info.orientation),
		Bands:       int(info.num_color_channels),
		SampleBytes: 1,
		Channels:    int(info.num_color_channels + info.num_extra_channels),
	}
	if info.have_animation != 0 && info.animation.tps_numerator != 0 {
		h.Animated = true
		h.Plays = int(min(info.animation.num_loops, math.MaxUint16)) // GIF and WebP count no further
		h.secondsPerTick = float64(info.animation.tps_denominator) / float64(info.animation.tps_numerator)
	}
	if err := h.readExtraChannels(r, int(info.num_extra_channels)); err != nil {
		return nil, err
	}
	if err := h.readColorSpace(r, int(info.intensity_target)); err != nil {
		return nil, err
	}
	// Only what is converted afterwards gains from more than 8 bits.
	isLossy := info.uses_original_profile == 0
	if h.HDR != nil || (h.Profile != nil && (info.bits_per_sample > 8 || isLossy)) {
		h.SampleBytes = 2
	}
	return h, nil
}

func (h *Header) readExtraChannels(r *reader, count int) error {
	hasAlpha := false
	for index := range count {
		var channel C.JxlExtraChannelInfo
		if C.JxlDecoderGetExtraChannelInfo(r.c, C.size_t(index), &channel) != C.JXL_DEC_SUCCESS {
			return errInvalid
		}
		switch {
		case channel._type == C.JXL_CHANNEL_ALPHA && !hasAlpha:
			hasAlpha = true
		case channel._type == C.JXL_CHANNEL_BLACK && !h.CMYK && h.Bands == 3:
			h.CMYK = true
			h.blackChannel = index
		case channel._type != C.JXL_CHANNEL_SPOT_COLOR: // libjxl paints those in
			h.DroppedChannels++
		}
	}
	if h.CMYK {
		h.Bands++
	}
	if hasAlpha {
		h.Bands++
	}
	return nil
}

func (h *Header) readColorSpace(r *reader, peakNits int) error {
	var encoding C.JxlColorEncoding
	if C.op_jxl_encoding(r.c, &encoding) == C.JXL_DEC_SUCCESS {
		if isSRGB(encoding) {
			return nil
		}
		transfer := encoding.transfer_function
		if transfer == C.JXL_TRANSFER_FUNCTION_PQ || transfer == C.JXL_TRANSFER_FUNCTION_HLG {
			h.HDR = &HDR{Primaries: primariesOf(encoding), Transfer: int(transfer), PeakNits: peakNits}
			return nil
		}
	}
	var size C.size_t
	if C.op_jxl_profile_size(r.c, &size) != C.JXL_DEC_SUCCESS || size == 0 {
		return decoder.Unsupported("a colour space that libjxl cannot describe")
	}
	h.Profile = make([]byte, size)
	if C.op_jxl_profile(r.c, (*C.uint8_t)(&h.Profile[0]), size) != C.JXL_DEC_SUCCESS {
		return errInvalid
	}
	return nil
}

func isSRGB(encoding C.JxlColorEncoding) bool {
	hasItsColors := encoding.color_space == C.JXL_COLOR_SPACE_GRAY || encoding.primaries == C.JXL_PRIMARIES_SRGB
	return hasItsColors && encoding.white_point == C.JXL_WHITE_POINT_D65 && encoding.transfer_function == C.JXL_TRANSFER_FUNCTION_SRGB
}

// primariesOf takes custom primaries for those of BT.2100, which is what HDR nearly always has.
func primariesOf(encoding C.JxlColorEncoding) int {
	const displayP3 = 12
	switch {
	case encoding.color_space == C.JXL_COLOR_SPACE_GRAY:
		return C.JXL_PRIMARIES_SRGB
	case encoding.primaries == C.JXL_PRIMARIES_P3 && encoding.white_point == C.JXL_WHITE_POINT_D65:
		return displayP3
	case encoding.primaries == C.JXL_PRIMARIES_CUSTOM:
		return C.JXL_PRIMARIES_2100
	}
	return int(encoding.primaries)
}
