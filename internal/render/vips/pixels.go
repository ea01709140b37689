package vips

// #include "vips.h"
import "C"

import (
	"encoding/binary"
	"fmt"
	"unsafe"

	"github.com/offprint-dev/offprint/internal/plan"
)

// tiffHeadroom is kept free before each pixel buffer, so that it becomes a TIFF without a copy.
const tiffHeadroom = 192

// Pixels are interleaved 8-bit samples with no metadata: grey or sRGB, and straight alpha if Bands is even.
type Pixels struct {
	plan.Size
	Bands int
	block []byte
}

// NewPixels returns an uninitialised buffer.
func (s *Scope) NewPixels(size plan.Size, bands int) (*Pixels, error) {
	block, err := s.alloc(tiffHeadroom + size.W*size.H*bands)
	return &Pixels{Size: size, Bands: bands, block: block}, err
}

// Samples returns the buffer, which lives as long as its scope.
func (p *Pixels) Samples() []byte { return p.block[tiffHeadroom:] }

// Wrap returns an image that reads the buffer in place.
func (s *Scope) Wrap(p *Pixels) Image {
	samples := p.Samples()
	c := C.vips_image_new_from_memory(unsafe.Pointer(&samples[0]), C.size_t(len(samples)),
		C.int(p.W), C.int(p.H), C.int(p.Bands), C.VIPS_FORMAT_UCHAR)
	if c == nil {
		return s.Fail(lastError())
	}
	c.Type = C.VIPS_INTERPRETATION_sRGB
	if p.Bands < 3 {
		c.Type = C.VIPS_INTERPRETATION_B_W
	}
	const pixelsPerMillimetre = 72 / 25.4
	c.Xres, c.Yres = pixelsPerMillimetre, pixelsPerMillimetre
	image := s.adopt(c)
	image.pixels = p
	return image
}

// Pixels computes an 8-bit image. That costs nothing if no operation has touched it since Wrap.
func (i Image) Pixels() (*Pixels, error) {
	if i.err != nil || i.pixels != nil {
		return i.pixels, i.err
	}
	p, err := i.scope.NewPixels(i.Size(), i.Bands())
	if err != nil {
		return nil, err
	}
	return p, i.WriteTo(p.Samples())
}

// WriteTo computes an 8-bit image into samples, which are part of a Pixels.
func (i Image) WriteTo(samples []byte) error {
	if i.err != nil {
		return i.err
	}
	if need := i.Size().Pixels() * int64(i.Bands()); i.SampleType() != "uchar" || need != int64(len(samples)) {
		return fmt.Errorf("%d %s samples do not fit %d bytes", need, i.SampleType(), len(samples))
	}
	if C.op_write_pixels(i.c, unsafe.Pointer(&samples[0]), C.size_t(len(samples))) != 0 {
		return lastError()
	}
	return nil
}

// The tags and value types of the TIFF 6.0 specification that a bare picture needs.
const (
	tagWidth           = 256
	tagHeight          = 257
	tagBitsPerSample   = 258
	tagCompression     = 259
	tagPhotometric     = 262
	tagStripOffsets    = 273
	tagSamplesPerPixel = 277
	tagRowsPerStrip    = 278
	tagStripByteCounts = 279
	tagXResolution     = 282
	tagYResolution     = 283
	tagExtraSamples    = 338

	tiffShort    = 3
	tiffLong     = 4
	tiffRational = 5
)

type tiffEntry struct {
	tag, kind uint16
	value     int
}

// TIFF returns the buffer as an uncompressed TIFF file, which is how bimg takes finished pixels.
func (p *Pixels) TIFF() []byte {
	const uncompressed, greyscale, rgb, straightAlpha = 1, 1, 2, 2
	const resolutionAt = tiffHeadroom - 8
	photometric := greyscale
	if p.Bands >= 3 {
		photometric = rgb
	}
	entries := []tiffEntry{
		{tag: tagWidth, kind: tiffLong, value: p.W},
		{tag: tagHeight, kind: tiffLong, value: p.H},
		{tag: tagBitsPerSample, kind: tiffShort, value: 8},
		{tag: tagCompression, kind: tiffShort, value: uncompressed},
		{tag: tagPhotometric, kind: tiffShort, value: photometric},
		{tag: tagStripOffsets, kind: tiffLong, value: tiffHeadroom},
		{tag: tagSamplesPerPixel, kind: tiffShort, value: p.Bands},
		{tag: tagRowsPerStrip, kind: tiffLong, value: p.H},
		{tag: tagStripByteCounts, kind: tiffLong, value: len(p.Samples())},
		{tag: tagXResolution, kind: tiffRational, value: resolutionAt},
		{tag: tagYResolution, kind: tiffRational, value: resolutionAt},
	}
	if p.Bands%2 == 0 {
		entries = append(entries, tiffEntry{tag: tagExtraSamples, kind: tiffShort, value: straightAlpha})
	}

	// These appends write in place, into the headroom before the samples.
	order := binary.LittleEndian
	clear(p.block[:tiffHeadroom])
	header := p.block[:0]
	header = append(header, "II*\x00\x08\x00\x00\x00"...)
	header = order.AppendUint16(header, uint16(len(entries)))
	for _, entry := range entries {
		header = order.AppendUint16(header, entry.tag)
		header = order.AppendUint16(header, entry.kind)
		header = order.AppendUint32(header, 1) // the count of values
		header = order.AppendUint32(header, uint32(entry.value))
	}
	order.PutUint32(p.block[resolutionAt:], 72) // 72/1 pixels an inch
	order.PutUint32(p.block[resolutionAt+4:], 1)
	return p.block
}
