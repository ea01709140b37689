package tiff

import (
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/decoder"
)

// blockChannels is how many samples a pixel has within one block.
func (p *Picture) blockChannels() int {
	if p.planar {
		return 1
	}
	return p.channels
}

func (p *Picture) blockStride() int { return (p.blockWidth*p.blockChannels()*p.bits + 7) / 8 }

// WorkingBytes returns what Decode holds beside its samples. Call it once the width and the height are within the limits.
func (p *Picture) WorkingBytes() (int64, error) {
	const alwaysAllowed, mostBytesPerPixel = 64 << 20, 64
	pixels := float64(p.Width) * float64(p.Height)
	block := float64(p.blockStride()) * float64(p.blockHeight)
	if block > max(alwaysAllowed, mostBytesPerPixel*pixels) {
		return 0, decoder.Unsupported("strips or tiles of %.0f MB each", block/1e6)
	}
	if p.needsConversion() {
		return int64(4*pixels + 3*block), nil // libtiff holds a block of each plane
	}
	return int64(block), nil
}

// Decode reads the file at the path, which is the one that was parsed, into samples that are zero.
func (p *Picture) Decode(path string, samples []byte) error {
	if p.IsLab() {
		return decoder.Unsupported("Lab colours in a rare layout")
	}
	r, err := openReader(path, p.offset)
	if err != nil {
		return err
	}
	defer r.close()
	if p.needsConversion() {
		return p.decodeConverted(r, samples)
	}
	colors, err := p.readPalette()
	if err != nil {
		return err
	}
	u := unpacker{Picture: p, samples: samples, palette: colors}
	if err := u.readBlocks(r); err != nil {
		return err
	}
	if p.premultiplied {
		u.unpremultiply()
	}
	return nil
}

func (p *Picture) decodeConverted(r reader, samples []byte) error {
	pixels, err := r.readConverted(p.Width, p.Height)
	if err != nil {
		return err
	}
	for i, pixel := range pixels {
		samples[3*i], samples[3*i+1], samples[3*i+2] = byte(pixel), byte(pixel>>8), byte(pixel>>16)
	}
	return nil
}

// readPalette returns all the reds, then the greens and the blues, from 0 to 1. It is nil for a picture without a palette.
func (p *Picture) readPalette() ([]float64, error) {
	if p.photometric != palette {
		return nil, nil
	}
	values := p.numbers(tagColorMap)
	if len(values) != 3<<p.bits {
		return nil, errors.New("the palette is missing or of the wrong size")
	}
	white := 65535.0
	if slices.Max(values) < 256 { // Old writers store bytes.
		white = 255
	}
	colors := make([]float64, len(values))
	for i, value := range values {
		colors[i] = float64(value) / white
	}
	return colors, nil
}

// An unpacker turns decompressed blocks into the samples of a picture.
type unpacker struct {
	*Picture
	samples []byte
	palette []float64
}

// bandOf returns the decoded band of a stored channel, or -1 if that is dropped.
func (u *unpacker) bandOf(channel int) int {
	switch {
	case channel < u.storedColors:
		return channel
	case u.Alpha && channel == u.alphaChannel:
		return u.Colors
	}
	return -1
}

func (u *unpacker) readBlocks(r reader) error {
	across := (u.Width + u.blockWidth - 1) / u.blockWidth
	down := (u.Height + u.blockHeight - 1) / u.blockHeight
	offsets, sizes := u.blocks()
	buffer := make([]byte, u.blockStride()*u.blockHeight)
	for index := range across * down * (u.channels / u.blockChannels()) {
		plane := index / (across * down)
		isLeftOut := index < len(offsets) && offsets[index] == 0 && sizes[index] == 0
		if isLeftOut || u.bandOf(plane) < 0 {
			continue
		}
		left, top := index%across*u.blockWidth, index/across%down*u.blockHeight
		area := image.Rect(left, top, min(left+u.blockWidth, u.Width), min(top+u.blockHeight, u.Height))
		block := buffer
		if !u.tiled { // Tiles are padded, but the last strip is not.
			block = buffer[:u.blockStride()*area.Dy()]
		}
		if err := r.readBlock(index, block); err != nil {
			return fmt.Errorf("read block %d: %w", index, err)
		}
		for channel := range u.blockChannels() {
			u.unpackChannel(block, area, channel, u.bandOf(plane+channel))
		}
	}
	return nil
}

// unpackChannel takes the channel's place among those of the block, and the band that it becomes.
func (u *unpacker) unpackChannel(block []byte, area image.Rectangle, channel, band int) {
	if band < 0 {
		return
	}
	bands, channels := u.Bands(), u.blockChannels()
	toLevel := levelReader(u.format, u.bits)
	for y := range area.Dy() {
		row := block[y*u.blockStride():]
		at := ((area.Min.Y+y)*u.Width+area.Min.X)*bands + band
		for x := range area.Dx() {
			stored := sampleAt(row, x*channels+channel, u.bits)
			switch {
			case band == 0 && u.photometric == palette:
				for c := range 3 {
					u.set(at+c, u.palette[c<<u.bits+int(stored)])
				}
			case band == 0 && u.photometric == whiteIsZero:
				u.set(at, 1-toLevel(stored))
			default:
				u.set(at, toLevel(stored))
			}
			at += bands
		}
	}
}

func (u *unpacker) unpremultiply() {
	bands := u.Bands()
	for at := 0; at < u.Width*u.Height*bands; at += bands {
		alpha := u.get(at + u.Colors)
		if alpha <= 0 || alpha >= 1 {
			continue
		}
		for c := range u.Colors {
			u.set(at+c, u.get(at+c)/alpha)
		}
	}
}
