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
	c := C.vips_image_new_from_memory(unsafe.Pointer(&samples[0]), C.size_t(len(samples)), C.int(p.W), C.int(p.H), C.int(p.Bands), C.VIPS_FORMAT_UCHAR)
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

// TIFF returns the buffer as an uncompressed TIFF file, which is how bimg takes finished pixels.
func (p *Pixels) TIFF() []byte {
	const short, long, rational, resolutionAt = 3, 4, 5, tiffHeadroom - 8
	photometric := 1
	if p.Bands >= 3 {
		photometric = 2
	}
	entries := [][3]int{
		{256, long, p.W}, {257, long, p.H}, {258, short, 8}, {259, short, 1}, {262, short, photometric},
		{273, long, tiffHeadroom}, {277, short, p.Bands}, {278, long, p.H}, {279, long, len(p.Samples())},
		{282, rational, resolutionAt}, {283, rational, resolutionAt},
	}
	if p.Bands%2 == 0 {
		entries = append(entries, [3]int{338, short, 2}) // unassociated alpha
	}
	order := binary.LittleEndian
	clear(p.block[:tiffHeadroom])
	header := order.AppendUint16(append(p.block[:0], "II*\x00\x08\x00\x00\x00"...), uint16(len(entries)))
	for _, entry := range entries {
		header = order.AppendUint16(order.AppendUint16(header, uint16(entry[0])), uint16(entry[1]))
		header = order.AppendUint32(order.AppendUint32(header, 1), uint32(entry[2]))
	}
	order.AppendUint32(order.AppendUint32(p.block[:resolutionAt], 72), 1)
	return p.block
}
