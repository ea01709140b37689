package bmp

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/bits"

	"golang.org/x/image/ccitt"

	"github.com/offprint-dev/offprint/internal/render/decoder"
)

// A field is the bits of a pixel that hold one channel.
type field struct {
	shift   int
	largest uint64
}

func newField(mask uint32) field {
	shift := bits.TrailingZeros32(mask)
	return field{shift: shift, largest: uint64(mask) >> shift}
}

// in returns the channel's value from 0 to 255.
func (f field) in(pixel uint32) byte {
	value := uint64(pixel) >> f.shift & f.largest
	if f.largest == 255 || f.largest == 0 {
		return byte(value)
	}
	return byte((value*255 + f.largest/2) / f.largest)
}

func (f *File) isRunLength() bool {
	return f.compression == rle4 || f.compression == rle8 || f.compression == rle24
}

// storedRow counts rows in the file's order. A row is padded to four bytes, though some writers spare the last one that.
func (f *File) storedRow(y int) ([]byte, error) {
	size := (f.Width*f.depth + 7) / 8
	start := y * ((size + 3) / 4 * 4)
	if start+size > len(f.pixels) {
		return nil, decoder.ErrTruncated
	}
	return f.pixels[start:][:size], nil
}

// Bands returns 4 if the picture has transparent pixels, and 3 otherwise. It may read every pixel, but allocates nothing.
func (f *File) Bands() (int, error) {
	transparent, err := f.hasTransparency()
	if transparent {
		return 4, err
	}
	return 3, err
}

func (f *File) hasTransparency() (bool, error) {
	switch {
	case f.isRunLength(): // What the runs skip is transparent.
		painted := 0
		err := f.walkRuns(func(_, _ int, _ [4]byte) { painted++ })
		return painted < f.Width*f.Height, err
	case f.isLinear():
		return true, nil
	case f.isIndexed() || f.depth == 24 || f.fields[3].largest == 0:
		return false, nil
	}
	// An alpha that is zero throughout is one that the writer did not fill in.
	var someVisible, someTransparent bool
	for y := 0; y < f.Height && (!someVisible || !someTransparent); y++ {
		row, err := f.storedRow(y)
		if err != nil {
			return false, err
		}
		for x := range f.Width {
			alpha := f.fields[3].in(f.packedAt(row, x))
			someVisible = someVisible || alpha > 0
			someTransparent = someTransparent || alpha < 255
		}
	}
	return someVisible && someTransparent, nil
}

func (f *File) packedAt(row []byte, x int) uint32 {
	switch f.depth {
	case 16:
		return uint32(order.Uint16(row[2*x:]))
	case 24:
		return uint32(order.Uint16(row[3*x:])) | uint32(row[3*x+2])<<16
	}
	return order.Uint32(row[4*x:])
}

// Decode writes RGB or RGBA from the top down, into samples that are zero. It takes what Bands returned.
func (f *File) Decode(samples []byte, bands int) error {
	stride := len(samples) / f.Height
	rowOf := func(y int) []byte {
		if !f.topDown {
			y = f.Height - 1 - y
		}
		return samples[y*stride:][:stride]
	}
	if f.isRunLength() {
		return f.walkRuns(func(x, y int, color [4]byte) { copy(rowOf(y)[x*bands:][:bands], color[:]) })
	}
	nextRow := f.storedRow
	if f.compression == huffman {
		nextRow = f.huffmanRows()
	}
	for y := range f.Height {
		stored, err := nextRow(y)
		if err != nil {
			return err
		}
		f.convertRow(rowOf(y), stored, bands)
	}
	return nil
}

// huffmanRows reads the one-dimensional coding of a fax, whose white runs are index 0.
func (f *File) huffmanRows() func(y int) ([]byte, error) {
	reader := ccitt.NewReader(bytes.NewReader(f.pixels), ccitt.MSB, ccitt.Group3, f.Width, f.Height, &ccitt.Options{Invert: true})
	row := make([]byte, (f.Width+7)/8)
	return func(y int) ([]byte, error) {
		if _, err := io.ReadFull(reader, row); err != nil {
			return nil, fmt.Errorf("read row %d: %w", y, err)
		}
		return row, nil
	}
}

func (f *File) convertRow(out, stored []byte, bands int) {
	switch {
	case f.isIndexed():
		for x := range f.Width {
			copy(out[x*bands:][:bands], f.palette[indexAt(stored, x, f.depth)][:])
		}
	case f.isLinear():
		convertLinearRow(out, stored)
	case f.depth == 24 && f.compression == uncompressed:
		for i := 0; i < len(stored); i += 3 {
			out[i], out[i+1], out[i+2] = stored[i+2], stored[i+1], stored[i]
		}
	default:
		for x := range f.Width {
			pixel := f.packedAt(stored, x)
			for c := range bands {
				out[x*bands+c] = f.fields[c].in(pixel)
			}
		}
	}
}

func indexAt(packed []byte, x, depth int) byte {
	bit := x * depth
	return packed[bit/8] << (bit % 8) >> (8 - depth)
}

// convertLinearRow reads blue, green, red and alpha as signed numbers with 13 bits after the point.
func convertLinearRow(out, stored []byte) {
	for x := range len(stored) / 8 {
		for c, from := range [4]int{2, 1, 0, 3} {
			value := float32(int16(order.Uint16(stored[8*x+2*from:]))) / (1 << 13)
			binary.NativeEndian.PutUint32(out[16*x+4*c:], math.Float32bits(value))
		}
	}
}
