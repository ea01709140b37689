package gif

import (
	"bytes"
	"compress/lzw"
	"errors"
	"image"
	"io"
	"iter"

	"github.com/offprint-dev/offprint/internal/render/decoder"
)

// A stream is the compressed pixels of one frame.
type stream struct {
	size       image.Point
	interlaced bool
	palette    []byte
	control    control
	codeSize   int
	blocks     []byte
}

func (s *stream) hasOddCodes() bool { return s.codeSize < 2 || s.codeSize > 8 }

func (s *stream) decode(draw func(y int, row []byte)) error {
	if s.size.X == 0 {
		return nil
	}
	if s.hasOddCodes() {
		return decoder.Unsupported("LZW codes that start at %d bits", s.codeSize+1)
	}
	compressed := make([]byte, 0, len(s.blocks))
	for rest := s.blocks; rest[0] != 0; rest = rest[1+int(rest[0]):] {
		compressed = append(compressed, rest[1:][:rest[0]]...)
	}
	reader := lzw.NewReader(bytes.NewReader(compressed), lzw.LSB, s.codeSize)
	defer reader.Close()

	colors := s.colors()
	indexes := make([]byte, s.size.X)
	row := make([]byte, 4*s.size.X)
	for y := range s.rows() {
		count, err := io.ReadFull(reader, indexes)
		for x, index := range indexes[:count] {
			*(*[4]byte)(row[4*x:]) = colors[index]
		}
		draw(y, row[:4*count])
		// The blocks are whole, so the encoder stopped early. Browsers leave the rest of the frame as it is.
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// colors returns RGBA for each index. One that the palette lacks is black.
func (s *stream) colors() *[256][4]byte {
	var colors [256][4]byte
	for i := range colors {
		if 3*i < len(s.palette) {
			copy(colors[i][:3], s.palette[3*i:])
		}
		colors[i][3] = 255
	}
	if s.control.transparent {
		colors[s.control.clearIndex] = [4]byte{}
	}
	return &colors
}

// rows yields the rows in the order in which they are stored.
func (s *stream) rows() iter.Seq[int] {
	type pass struct{ start, step int }
	passes := []pass{{start: 0, step: 1}}
	if s.interlaced {
		passes = []pass{{start: 0, step: 8}, {start: 4, step: 8}, {start: 2, step: 4}, {start: 1, step: 2}}
	}
	return func(yield func(int) bool) {
		for _, each := range passes {
			for y := each.start; y < s.size.Y; y += each.step {
				if !yield(y) {
					return
				}
			}
		}
	}
}
