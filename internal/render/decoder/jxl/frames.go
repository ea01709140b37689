package jxl

// #include "jxl.h"
import "C"

import (
	"fmt"
	"math"
)

// Delays returns the milliseconds of each frame, and decodes none. It stops after the given number of frames.
func (h *Header) Delays(file []byte, most int) ([]int, error) {
	const longestDelay = 10 * math.MaxUint16 // that a GIF holds
	r, err := newReader(file, C.JXL_DEC_FRAME)
	if err != nil {
		return nil, err
	}
	defer r.close()
	var delays []int
	for len(delays) < most {
		if err := r.expect(C.JXL_DEC_FRAME); err != nil {
			return nil, err
		}
		var frame C.JxlFrameHeader
		if C.JxlDecoderGetFrameHeader(r.c, &frame) != C.JXL_DEC_SUCCESS {
			return nil, errInvalid
		}
		delay := math.Round(1000 * float64(frame.duration) * h.secondsPerTick)
		delays = append(delays, int(min(delay, longestDelay)))
		if frame.is_last != 0 {
			break
		}
	}
	return delays, nil
}

// Decode writes count whole frames, from the first on, one after the other. Layers are merged.
func (h *Header) Decode(file []byte, first, count int, samples []byte) error {
	r, err := newReader(file, C.JXL_DEC_COLOR_ENCODING|C.JXL_DEC_FULL_IMAGE)
	if err != nil {
		return err
	}
	defer r.close()
	if err := r.readColor(); err != nil {
		return err
	}
	C.JxlDecoderSkipFrames(r.c, C.size_t(first))
	size := len(samples) / count
	for frame := range count {
		if err := h.decodeFrame(r, samples[frame*size:][:size]); err != nil {
			return fmt.Errorf("frame %d: %w", first+frame+1, err)
		}
	}
	return nil
}

func (h *Header) decodeFrame(r *reader, samples []byte) error {
	if err := r.expect(C.JXL_DEC_NEED_IMAGE_OUT_BUFFER); err != nil {
		return err
	}
	format := C.JxlPixelFormat{num_channels: C.uint32_t(h.Bands), data_type: C.JXL_TYPE_UINT8, endianness: C.JXL_NATIVE_ENDIAN}
	if h.SampleBytes == 2 {
		format.data_type = C.JXL_TYPE_UINT16
	}
	if h.CMYK {
		return h.decodeInks(r, format, samples)
	}
	if C.JxlDecoderSetImageOutBuffer(r.c, &format, r.pin(samples), C.size_t(len(samples))) != C.JXL_DEC_SUCCESS {
		return errInvalid
	}
	return r.expect(C.JXL_DEC_FULL_IMAGE)
}

// decodeInks weaves in the black, which is a channel apart, and turns the scale round: in the file, zero is full ink.
func (h *Header) decodeInks(r *reader, format C.JxlPixelFormat, samples []byte) error {
	pixels, size := h.Width*h.Height, h.SampleBytes
	format.num_channels--
	colorSize := int(format.num_channels) * size
	colors := make([]byte, pixels*colorSize)
	black := make([]byte, pixels*size)
	if C.JxlDecoderSetImageOutBuffer(r.c, &format, r.pin(colors), C.size_t(len(colors))) != C.JXL_DEC_SUCCESS {
		return errInvalid
	}
	status := C.JxlDecoderSetExtraChannelBuffer(r.c, &format, r.pin(black), C.size_t(len(black)), C.uint32_t(h.blackChannel))
	if status != C.JXL_DEC_SUCCESS {
		return errInvalid
	}
	if err := r.expect(C.JXL_DEC_FULL_IMAGE); err != nil {
		return err
	}
	for i := range pixels {
		in, out := colors[i*colorSize:][:colorSize], samples[i*h.Bands*size:]
		copy(out, in[:3*size])
		copy(out[3*size:], black[i*size:][:size])
		copy(out[4*size:], in[3*size:])
		for at := range 4 * size {
			out[at] = ^out[at]
		}
	}
	return nil
}
