package png

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image/color"
	"image/png"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/codec/palette"
)

const signature = "\x89PNG\r\n\x1a\n"

// Places in the data of the IHDR chunk, which comes first.
const (
	depthAt     = 8
	colorTypeAt = 9
	interlaceAt = 12
	headerSize  = 13
)

type chunk struct {
	name string
	data []byte
}

func (c chunk) holdsPixels() bool {
	return c.name == "IHDR" || c.name == "PLTE" || c.name == "tRNS" || c.name == "IDAT"
}

// split returns the whole chunks before the end mark.
func split(file []byte) []chunk {
	const framing = 12 // the length, the name and the checksum
	var chunks []chunk
	rest, isPNG := bytes.CutPrefix(file, []byte(signature))
	for isPNG && len(rest) >= framing {
		size, name := int(binary.BigEndian.Uint32(rest)), string(rest[4:8])
		if name == "IEND" || size > len(rest)-framing {
			break
		}
		chunks = append(chunks, chunk{name: name, data: rest[8:][:size]})
		rest = rest[framing+size:]
	}
	return chunks
}

// join makes a file, and adds the end mark.
func join(chunks []chunk) []byte {
	file := []byte(signature)
	for _, c := range append(slices.Clip(chunks), chunk{name: "IEND"}) {
		file = binary.BigEndian.AppendUint32(file, uint32(len(c.data)))
		start := len(file)
		file = append(file, c.name...)
		file = append(file, c.data...)
		file = binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start:]))
	}
	return file
}

// HasPalette reports whether a file is a PNG of indexed colours.
func HasPalette(file []byte) bool {
	const at = len(signature) + 8 + colorTypeAt
	return len(file) > at && bytes.HasPrefix(file, []byte(signature)) && file[at] == paletteType
}

// WithMetadataOf gives a file that Encode or Bare returned the metadata of another PNG.
func WithMetadataOf(file, other []byte) []byte {
	metadata := slices.DeleteFunc(split(other), chunk.holdsPixels)
	return join(slices.Insert(split(file), 1, metadata...))
}

// Bare returns a PNG without anything but its pixels. It reports false unless it has at most 8 bits, and is interlaced as asked.
func Bare(file []byte, interlaced bool) ([]byte, bool) {
	chunks := slices.DeleteFunc(split(file), func(c chunk) bool { return !c.holdsPixels() })
	if len(chunks) == 0 || len(chunks[0].data) != headerSize {
		return nil, false
	}
	header := chunks[0].data
	if header[depthAt] > 8 || (header[interlaceAt] != 0) != interlaced {
		return nil, false
	}
	return join(chunks), true
}

// Shows reports whether a file is a sound PNG of exactly this picture. The colour of a clear pixel does not count.
func Shows(file []byte, picture palette.Indexed) bool {
	decoded, err := png.Decode(bytes.NewReader(file))
	if err != nil || decoded.Bounds().Dx() != picture.Width || decoded.Bounds().Dy() != picture.Height {
		return false
	}
	for i, index := range picture.Indexes {
		got, _ := color.NRGBAModel.Convert(decoded.At(i%picture.Width, i/picture.Width)).(color.NRGBA)
		want := picture.Colors[index]
		if got != want && (got.A != 0 || want.A != 0) {
			return false
		}
	}
	return true
}
