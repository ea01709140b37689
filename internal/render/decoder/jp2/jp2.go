// Package jp2 says what a JPEG 2000 file holds, and reads the kinds that libvips gets wrong with OpenJPEG:
// palettes, reordered or subsampled channels, signed samples, premultiplied alpha, and pictures that do not start at the origin.
package jp2

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/decoder"
	"github.com/offprint-dev/offprint/internal/render/isobox"
)

const startOfCodestream = "\xff\x4f\xff\x51"

// The colour spaces that a file names by number.
const (
	spaceCMYK        = 12
	spaceLab         = 14
	spaceGrey        = 17
	spaceYCC         = 18
	spaceJab         = 19
	spaceExtendedYCC = 24
)

var (
	order        = binary.BigEndian
	errMalformed = errors.New("the header is malformed")
)

// File describes the samples that Decode writes: grey, RGB or CMYK, and then alpha.
type File struct {
	Width, Height int
	Colors        int
	Alpha         bool
	// Channels counts all that the file holds, once a palette is applied.
	Channels    int
	SampleBytes int

	// area is the picture on the grid of the codestream, of which step points make a pixel.
	area       image.Rectangle
	step       int
	components []component
	boxed      bool
	space      int
	palette    bool
	reordered  bool
	// premultiplied means that the file holds colour times alpha.
	premultiplied bool
}

type component struct {
	bits         int
	signed       bool
	stepX, stepY int
}

// Parse reads the headers of a JP2 file or of a bare codestream.
func Parse(file []byte) (*File, error) {
	f := &File{boxed: !bytes.HasPrefix(file, []byte(startOfCodestream))}
	codestream := file
	var header []byte
	if f.boxed {
		// The decoder finds out whether a codestream that is cut short lacks any pixels.
		codestream = isobox.FindEvenIfCut(file, "jp2c")
		header = isobox.FindEvenIfCut(file, "jp2h")
	}
	if err := f.readSize(codestream); err != nil {
		return nil, err
	}
	f.Channels = len(f.components)
	if isobox.FindEvenIfCut(header, "pclr") != nil {
		mapping := isobox.FindEvenIfCut(header, "cmap")
		f.palette = true
		f.Channels = max(len(mapping)/4, 1)
	}
	if err := f.readColorSpace(isobox.FindEvenIfCut(header, "colr")); err != nil {
		return nil, err
	}
	f.Alpha = f.Channels > f.Colors
	f.readChannelDefinitions(isobox.FindEvenIfCut(header, "cdef"))
	f.SampleBytes = 1
	if slices.ContainsFunc(f.components, func(c component) bool { return c.bits > 8 }) {
		f.SampleBytes = 2
	}
	return f, nil
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func (f *File) readSize(codestream []byte) error {
	const endAt, originAt, countAt, componentsAt = 8, 16, 40, 42
	if len(codestream) < componentsAt {
		return decoder.ErrTruncated
	}
	count := int(order.Uint16(codestream[countAt:]))
	if len(codestream) < componentsAt+3*count {
		return decoder.ErrTruncated
	}
	point := func(at int) image.Point {
		return image.Pt(int(order.Uint32(codestream[at:])), int(order.Uint32(codestream[at+4:])))
	}
	f.area = image.Rectangle{Min: point(originAt), Max: point(endAt)}
	f.step = 255
	for entry := range slices.Chunk(codestream[componentsAt:][:3*count], 3) {
		c := component{bits: int(entry[0]&0x7f) + 1, signed: entry[0]&0x80 != 0, stepX: int(entry[1]), stepY: int(entry[2])}
		f.components = append(f.components, c)
		f.step = min(f.step, c.stepX, c.stepY)
	}
	if !bytes.HasPrefix(codestream, []byte(startOfCodestream)) || count == 0 || f.step == 0 || f.area.Empty() {
		return errMalformed
	}
	f.Width = ceilDiv(f.area.Max.X, f.step) - ceilDiv(f.area.Min.X, f.step)
	f.Height = ceilDiv(f.area.Max.Y, f.step) - ceilDiv(f.area.Min.Y, f.step)
	return nil
}

func (f *File) readColorSpace(box []byte) error {
	const byNumber, valueAt, profileSpaceAt = 1, 3, 16
	switch {
	case len(box) >= valueAt+4 && box[0] == byNumber:
		f.space = int(order.Uint32(box[valueAt:]))
	case len(box) > valueAt+profileSpaceAt && bytes.HasPrefix(box[valueAt+profileSpaceAt:], []byte("CMYK")):
		f.space = spaceCMYK
	case !f.boxed && f.Channels == 3 && f.components[1].stepX > f.components[0].stepX:
		f.space = spaceYCC // A bare codestream does not say, but only chroma is subsampled.
	}
	switch {
	case f.space == spaceLab || f.space == spaceJab:
		return decoder.Unsupported("Lab colours")
	case f.space == spaceCMYK && f.Channels >= 4:
		f.Colors = 4
	case f.space == spaceGrey || f.Channels < 3:
		f.Colors = 1
	default:
		f.Colors = 3
	}
	return nil
}

// readChannelDefinitions reads for each channel its number, its kind and the colour that it belongs to.
func (f *File) readChannelDefinitions(box []byte) {
	const entrySize, color, alpha, premultipliedAlpha = 6, 0, 1, 2
	if len(box) < 2+entrySize {
		return
	}
	hasAlpha := false
	for rest := box[2:]; len(rest) >= entrySize; rest = rest[entrySize:] {
		channel, kind, association := order.Uint16(rest), order.Uint16(rest[2:]), order.Uint16(rest[4:])
		hasAlpha = hasAlpha || kind == alpha || kind == premultipliedAlpha
		f.premultiplied = f.premultiplied || kind == premultipliedAlpha
		f.reordered = f.reordered || (kind == color && association != channel+1)
	}
	f.Alpha = f.Alpha && hasAlpha
	f.premultiplied = f.premultiplied && f.Alpha
}

func (f *File) isYCC() bool {
	return f.Colors == 3 && (f.space == spaceYCC || f.space == spaceExtendedYCC)
}

// Bands returns the samples of a decoded pixel.
func (f *File) Bands() int {
	if f.Alpha {
		return f.Colors + 1
	}
	return f.Colors
}

// IsCommon reports whether libvips reads the file rightly. That is better than Decode, since it holds only a few tiles.
func (f *File) IsCommon() bool {
	plain := component{bits: f.components[0].bits, stepX: 1, stepY: 1}
	if slices.ContainsFunc(f.components, func(c component) bool { return c != plain }) || plain.bits < 8 || plain.bits > 16 {
		return false
	}
	hasPlainChannels := !f.palette && !f.reordered && !f.isYCC() && f.Colors != 4 && f.Channels == f.Bands()
	return hasPlainChannels && !f.premultiplied && f.area.Min == image.Point{}
}
