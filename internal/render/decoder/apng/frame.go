package apng

import (
	"bytes"
	"hash/crc32"
	"image"
	"image/color"
	"image/png"
	"slices"
)

// FrameBytesPerPixel is what decoding a frame allocates, at 16 bits and with the one before it not yet collected.
const FrameBytesPerPixel = 16

// sharedChunks hold for every frame.
type sharedChunks struct {
	header, palette, transparency []byte
}

// A stream is the compressed pixels of one frame.
type stream struct {
	shared         *sharedChunks
	size           image.Point
	parts          [][]byte
	isDefaultImage bool
}

func appendChunk(file []byte, name string, data []byte) []byte {
	file = order.AppendUint32(file, uint32(len(data)))
	start := len(file)
	file = append(file, name...)
	file = append(file, data...)
	return order.AppendUint32(file, crc32.ChecksumIEEE(file[start:]))
}

// asPNG returns the frame as a still.
func (s *stream) asPNG() []byte {
	header := slices.Clone(s.shared.header)
	order.PutUint32(header, uint32(s.size.X))
	order.PutUint32(header[4:], uint32(s.size.Y))
	file := appendChunk([]byte(signature), "IHDR", header)
	if s.shared.palette != nil && header[colorTypeAt]&colorBit != 0 {
		file = appendChunk(file, "PLTE", s.shared.palette)
	}
	if s.shared.transparency != nil && header[colorTypeAt]&alphaBit == 0 {
		file = appendChunk(file, "tRNS", s.shared.transparency)
	}
	for _, part := range s.parts {
		file = appendChunk(file, "IDAT", part)
	}
	return appendChunk(file, "IEND", nil)
}

func (s *stream) decode(draw func(y int, row []byte)) error {
	picture, err := png.Decode(bytes.NewReader(s.asPNG()))
	if err != nil {
		return err
	}
	readRow := rowReader(picture)
	row := make([]byte, 4*s.size.X)
	for y := range s.size.Y {
		readRow(y, row)
		draw(y, row)
	}
	return nil
}

// rowReader returns a function that writes a row as straight 8-bit RGBA.
func rowReader(picture image.Image) func(y int, row []byte) {
	switch typed := picture.(type) {
	case *image.NRGBA:
		return func(y int, row []byte) { copy(row, typed.Pix[y*typed.Stride:]) }
	case *image.RGBA: // always opaque in a PNG
		return func(y int, row []byte) { copy(row, typed.Pix[y*typed.Stride:]) }
	case *image.Paletted:
		var colors [256][4]byte
		for i, entry := range typed.Palette {
			colors[i] = straight(entry)
		}
		return func(y int, row []byte) {
			for x, index := range typed.Pix[y*typed.Stride:][:len(row)/4] {
				copy(row[4*x:], colors[index][:])
			}
		}
	}
	return func(y int, row []byte) {
		for x := range len(row) / 4 {
			pixel := straight(picture.At(x, y))
			copy(row[4*x:], pixel[:])
		}
	}
}

func straight(c color.Color) [4]byte {
	if narrow, ok := c.(color.NRGBA); ok {
		return [4]byte{narrow.R, narrow.G, narrow.B, narrow.A}
	}
	wide, _ := color.NRGBA64Model.Convert(c).(color.NRGBA64)
	return [4]byte{toByte(wide.R), toByte(wide.G), toByte(wide.B), toByte(wide.A)}
}

func toByte(sample uint16) byte { return byte((int(sample) + 128) / 257) }
