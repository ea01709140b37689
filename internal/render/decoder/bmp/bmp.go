// Package bmp reads the bitmaps of Windows and OS/2.
package bmp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/decoder"
)

// The sizes of headers. One of OS/2 2.x may have any length from 16 to 64.
const (
	fileHeaderSize = 14
	coreHeaderSize = 12
	infoHeaderSize = 40
	v2HeaderSize   = 52
	v3HeaderSize   = 56
	os2HeaderSize  = 64
	v4HeaderSize   = 108
	v5HeaderSize   = 124
)

// Where fields lie in the header that follows the file header.
const (
	widthAt         = 4
	heightAt        = 8
	depthAt         = 14
	compressionAt   = 16
	densityAt       = 24
	colorCountAt    = 32
	masksAt         = 40
	colorSpaceAt    = 56
	endpointsAt     = 60
	gammaAt         = 96
	profileOffsetAt = 112
	profileSizeAt   = 116
)

type compression uint32

const (
	uncompressed   compression = 0
	rle8           compression = 1
	rle4           compression = 2
	bitFields      compression = 3
	embeddedJPEG   compression = 4
	embeddedPNG    compression = 5
	alphaBitFields compression = 6
	// OS/2 calls these 3 and 4.
	huffman compression = 1<<31 + 3
	rle24   compression = 1<<31 + 4
)

var order = binary.LittleEndian

// File is a bitmap whose pixels are not decoded yet.
type File struct {
	Width, Height int
	// Embedded is the JPEG or the PNG that some bitmaps hold in place of pixels. Decode does not read it.
	Embedded []byte
	// Profile is an embedded ICC profile.
	Profile []byte
	// LostProfile means that the file names a profile which it does not hold.
	LostProfile bool
	// Calibration, if set, describes the colours in place of a profile.
	Calibration *Calibration
	// DensityX and DensityY are in pixels a metre, or zero.
	DensityX, DensityY int
	// MoreImages means that this is the first of an OS/2 array of bitmaps.
	MoreImages bool

	// header is padded with zeros, which is what a field means that a short header lacks.
	header      [v5HeaderSize]byte
	headerSize  int
	depth       int
	compression compression
	topDown     bool
	palette     [256][4]byte
	fields      [4]field
	pixels      []byte
}

// Calibration gives red, green and blue their chromaticity and their gamma.
type Calibration struct {
	X, Y, Gamma [3]float64
}

// Parse reads the headers.
func Parse(file []byte) (*File, error) {
	f := &File{}
	start := 0
	if bytes.HasPrefix(file, []byte("BA")) && len(file) >= fileHeaderSize {
		f.MoreImages = order.Uint32(file[6:]) != 0
		start = fileHeaderSize
	}
	if len(file) < start+fileHeaderSize+coreHeaderSize {
		return nil, decoder.ErrTruncated
	}
	fromHeader := file[start+fileHeaderSize:]
	if err := f.readHeader(fromHeader); err != nil {
		return nil, err
	}
	if err := f.check(); err != nil {
		return nil, err
	}
	tables, err := f.readMasks(fromHeader)
	if err != nil {
		return nil, err
	}
	tablesAt := len(file) - len(tables)
	pixelsAt := int(order.Uint32(file[start+10:]))
	if pixelsAt == 0 { // Old writers leave it out, and the pixels then follow the palette.
		pixelsAt = tablesAt + f.colorCount()*f.paletteEntrySize()
	}
	if pixelsAt < tablesAt {
		return nil, errors.New("the pixels start inside the header")
	}
	if pixelsAt > len(file) {
		return nil, decoder.ErrTruncated
	}
	f.pixels = file[pixelsAt:]
	if f.compression == embeddedJPEG || f.compression == embeddedPNG {
		f.Embedded = f.pixels
	}
	f.readPalette(file[tablesAt:pixelsAt])
	if err := f.readColorSpace(fromHeader); err != nil {
		return nil, err
	}
	return f, nil
}

func (f *File) number(at int) int { return int(order.Uint32(f.header[at:])) }

func (f *File) signedNumber(at int) int { return int(int32(order.Uint32(f.header[at:]))) }

func (f *File) readHeader(header []byte) error {
	f.headerSize = int(order.Uint32(header))
	if f.headerSize > len(header) {
		return decoder.ErrTruncated
	}
	if f.headerSize == coreHeaderSize {
		f.Width = int(order.Uint16(header[4:]))
		f.Height = int(order.Uint16(header[6:]))
		f.depth = int(order.Uint16(header[10:]))
		return nil
	}
	if f.headerSize < compressionAt {
		return fmt.Errorf("the header has only %d bytes", f.headerSize)
	}
	known := f.headerSize
	if f.headerSize <= os2HeaderSize && f.headerSize != v2HeaderSize && f.headerSize != v3HeaderSize {
		known = min(known, infoHeaderSize) // what OS/2 has beyond that is about halftones
	}
	copy(f.header[:], header[:known])
	f.Width = f.signedNumber(widthAt)
	f.Height = f.signedNumber(heightAt)
	if f.Height < 0 {
		f.Height = -f.Height
		f.topDown = true
	}
	f.depth = int(order.Uint16(f.header[depthAt:]))
	f.DensityX = f.signedNumber(densityAt)
	f.DensityY = f.signedNumber(densityAt + 4)
	f.compression = compression(f.number(compressionAt))
	if f.compression == bitFields && f.depth == 1 {
		f.compression = huffman
	}
	if f.compression == embeddedJPEG && f.depth == 24 && f.headerSize <= os2HeaderSize {
		f.compression = rle24
	}
	return nil
}

// depthsOf lists the bits a pixel that go with each compression.
var depthsOf = map[compression][]int{
	uncompressed:   {1, 2, 4, 8, 16, 24, 32, 64},
	rle8:           {8},
	rle4:           {4},
	rle24:          {24},
	huffman:        {1},
	bitFields:      {16, 24, 32},
	alphaBitFields: {16, 32},
}

func (f *File) check() error {
	if f.Width < 1 || f.Height < 1 {
		return fmt.Errorf("the size is %dx%d", f.Width, f.Height)
	}
	if f.compression == embeddedJPEG || f.compression == embeddedPNG {
		return nil
	}
	depths, known := depthsOf[f.compression]
	if !known {
		return decoder.Unsupported("BMP compression %d", f.compression)
	}
	if !slices.Contains(depths, f.depth) {
		return fmt.Errorf("%d bits a pixel do not go with its compression", f.depth)
	}
	return nil
}

func (f *File) isIndexed() bool { return f.depth >= 1 && f.depth <= 8 }

func (f *File) isLinear() bool { return f.depth == 64 }

// SampleBytes is 1, or 4 where Decode writes floats of linear light.
func (f *File) SampleBytes() int {
	if f.isLinear() {
		return 4
	}
	return 1
}

// readMasks returns what follows the header and its masks.
func (f *File) readMasks(fromHeader []byte) ([]byte, error) {
	end := f.headerSize
	switch f.compression {
	case bitFields:
		end = max(end, v2HeaderSize)
	case alphaBitFields:
		end = max(end, v3HeaderSize)
	}
	if end > len(fromHeader) {
		return nil, decoder.ErrTruncated
	}
	if f.headerSize == infoHeaderSize {
		copy(f.header[:], fromHeader[:end])
	}

	// The fourth byte of a plain 32-bit pixel is reserved, but many writers keep alpha in it.
	masks := [4]uint32{0xff0000, 0xff00, 0xff, 0xff000000}
	if f.depth == 16 {
		masks = [4]uint32{0x7c00, 0x3e0, 0x1f, 0}
	}
	if f.compression == bitFields || f.compression == alphaBitFields {
		for c := range masks {
			masks[c] = uint32(f.number(masksAt + 4*c))
		}
	}
	for c, mask := range masks {
		f.fields[c] = newField(mask)
	}
	return fromHeader[end:], nil
}

func (f *File) paletteEntrySize() int {
	if f.headerSize == coreHeaderSize {
		return 3
	}
	return 4
}

func (f *File) colorCount() int {
	count := f.number(colorCountAt)
	if count == 0 && f.isIndexed() {
		return 1 << f.depth
	}
	return count
}

// readPalette takes as many colours as there is room for. An index beyond them is black.
func (f *File) readPalette(table []byte) {
	size := f.paletteEntrySize()
	count := min(f.colorCount(), len(table)/size)
	for i := range f.palette {
		f.palette[i] = [4]byte{0, 0, 0, 255}
		if i < count {
			entry := table[i*size:]
			f.palette[i] = [4]byte{entry[2], entry[1], entry[0], 255}
		}
	}
}

func (f *File) readColorSpace(fromHeader []byte) error {
	if f.headerSize < v4HeaderSize {
		return nil
	}
	switch string(f.header[colorSpaceAt:][:4]) { // The names are stored backwards.
	case "DEBM":
		offset, size := f.number(profileOffsetAt), f.number(profileSizeAt)
		if offset+size > len(fromHeader) {
			return decoder.ErrTruncated
		}
		f.Profile = fromHeader[offset:][:size]
	case "KNIL":
		f.LostProfile = true
	case "\x00\x00\x00\x00":
		f.Calibration = f.readCalibration()
	}
	return nil
}

// readCalibration returns nil if the writer left the fields empty, as most do.
func (f *File) readCalibration() *Calibration {
	var calibration Calibration
	for c := range 3 {
		at := endpointsAt + 12*c
		x, y, z := f.signedNumber(at), f.signedNumber(at+4), f.signedNumber(at+8)
		gamma := f.number(gammaAt + 4*c)
		if y <= 0 || x+y+z <= 0 || gamma == 0 {
			return nil
		}
		calibration.X[c] = float64(x) / float64(x+y+z)
		calibration.Y[c] = float64(y) / float64(x+y+z)
		// Writers differ on whether this is 2.2 or 1/2.2, and no display has a gamma below 1.
		exponent := float64(gamma) / (1 << 16)
		calibration.Gamma[c] = max(exponent, 1/exponent)
	}
	return &calibration
}
