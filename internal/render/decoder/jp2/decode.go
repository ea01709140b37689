package jp2

/*
#cgo pkg-config: libopenjp2
#include <stdio.h>
#include <stdlib.h>
#include <openjpeg.h>

enum { OP_MESSAGE_SIZE = 256 };

static void keep_first_error(const char *text, void *message) {
	if (!*(char *)message)
		snprintf(message, OP_MESSAGE_SIZE, "%s", text);
}

// Returns NULL on failure. OpenJPEG applies a palette, and puts the colours first and in their order.
static opj_image_t *op_decode_jp2(const char *path, OPJ_CODEC_FORMAT format, char *message) {
	opj_dparameters_t parameters;
	opj_set_default_decoder_parameters(&parameters);
	opj_stream_t *stream = opj_stream_create_default_file_stream(path, OPJ_TRUE);
	opj_codec_t *codec = opj_create_decompress(format);
	opj_image_t *image = NULL;
	int decoded = stream && codec && opj_set_error_handler(codec, keep_first_error, message) &&
		opj_setup_decoder(codec, &parameters) && opj_read_header(stream, codec, &image) && opj_decode(codec, stream, image);
	opj_destroy_codec(codec);
	opj_stream_destroy(stream);
	if (decoded)
		return image;
	opj_image_destroy(image);
	return NULL;
}
*/
import "C"

import (
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"math"
	"strings"
	"unsafe"
)

// BytesPerChannel is what Decode holds for each pixel beside its samples: 32 bits in the picture, and again in a tile.
const BytesPerChannel = 8

// Decode reads the file at the path, which is the one that was parsed.
func (f *File) Decode(path string, samples []byte) error {
	name := C.CString(path)
	defer C.free(unsafe.Pointer(name))
	format := C.OPJ_CODEC_FORMAT(C.OPJ_CODEC_J2K)
	if f.boxed {
		format = C.OPJ_CODEC_JP2
	}
	var message [C.OP_MESSAGE_SIZE]C.char
	decoded := C.op_decode_jp2(name, format, &message[0])
	if decoded == nil {
		return fmt.Errorf("decode with OpenJPEG: %s", strings.TrimSpace(C.GoString(&message[0])))
	}
	defer C.opj_image_destroy(decoded)

	channels := unsafe.Slice(decoded.comps, decoded.numcomps)
	if len(channels) < f.Bands() {
		return errors.New("there are fewer channels than the header promises")
	}
	planes := make([]plane, f.Bands())
	for band := range planes {
		channel := channels[band]
		if channel.data == nil || min(channel.w, channel.h, channel.dx, channel.dy, channel.prec) == 0 {
			return errors.New("a channel has no pixels")
		}
		planes[band] = f.planeOf(channel)
	}
	f.interleave(planes, samples)
	return nil
}

// A plane is one decoded channel.
type plane struct {
	values     []C.OPJ_INT32
	size, step image.Point
	// origin is the place of the first value, in the plane's own steps.
	origin image.Point
	// A value's level from 0 to 1 is (value + shift) / white.
	shift, white float64
}

func (f *File) planeOf(channel C.opj_image_comp_t) plane {
	p := plane{
		values: unsafe.Slice(channel.data, int(channel.w)*int(channel.h)),
		size:   image.Pt(int(channel.w), int(channel.h)),
		step:   image.Pt(int(channel.dx), int(channel.dy)),
		white:  math.Ldexp(1, int(channel.prec)) - 1,
	}
	p.origin = image.Pt(ceilDiv(f.area.Min.X, p.step.X), ceilDiv(f.area.Min.Y, p.step.Y))
	if channel.sgnd != 0 {
		p.shift = math.Ldexp(1, int(channel.prec)-1)
	}
	return p
}

// at takes a point of the codestream's grid. A subsampled plane repeats its values.
func (p *plane) at(x, y int) float64 {
	column := min(max(x/p.step.X-p.origin.X, 0), p.size.X-1)
	row := min(max(y/p.step.Y-p.origin.Y, 0), p.size.Y-1)
	return (float64(p.values[row*p.size.X+column]) + p.shift) / p.white
}

func (f *File) interleave(planes []plane, samples []byte) {
	left, top := ceilDiv(f.area.Min.X, f.step), ceilDiv(f.area.Min.Y, f.step)
	levels := make([]float64, len(planes))
	for y := range f.Height {
		for x := range f.Width {
			for band := range planes {
				levels[band] = planes[band].at((left+x)*f.step, (top+y)*f.step)
			}
			if f.isYCC() {
				toRGB(levels, (planes[1].white+1)/2/planes[1].white)
			}
			if f.premultiplied {
				divideByAlpha(levels)
			}
			for _, level := range levels {
				f.put(samples, min(max(level, 0), 1))
				samples = samples[f.SampleBytes:]
			}
		}
	}
}

// toRGB takes the level at which chroma is neutral.
func toRGB(levels []float64, neutral float64) {
	luma, blue, red := levels[0], levels[1]-neutral, levels[2]-neutral
	levels[0] = luma + 1.402*red
	levels[1] = luma - 0.344136*blue - 0.714136*red
	levels[2] = luma + 1.772*blue
}

// divideByAlpha takes alpha from the last level. A clear pixel has no colour to give back.
func divideByAlpha(levels []float64) {
	colors, alpha := levels[:len(levels)-1], levels[len(levels)-1]
	if alpha <= 0 {
		return
	}
	for band := range colors {
		colors[band] /= alpha
	}
}

func (f *File) put(sample []byte, level float64) {
	if f.SampleBytes == 1 {
		sample[0] = byte(level*math.MaxUint8 + 0.5)
		return
	}
	binary.NativeEndian.PutUint16(sample, uint16(level*math.MaxUint16+0.5))
}
