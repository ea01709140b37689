// Package apng finds the frames of an animated PNG. Each is decoded as a PNG of its own.
package apng

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"image"
	"math"

	"github.com/offprint-dev/offprint/internal/render/decoder"
	"github.com/offprint-dev/offprint/internal/render/decoder/compose"
)

const (
	signature = "\x89PNG\r\n\x1a\n"

	headerSize           = 13
	animationControlSize = 8
	frameControlSize     = 26
	sequenceSize         = 4

	colorTypeAt = 9
	colorBit    = 2
	alphaBit    = 4
)

var order = binary.BigEndian

type chunk struct {
	name string
	data []byte
	// checked is the name and the data, of which checksum is the CRC.
	checked  []byte
	checksum uint32
}

func nextChunk(rest []byte) (chunk, []byte, error) {
	const framing = 12 // the length, the name and the checksum
	if len(rest) < framing || int(order.Uint32(rest)) > len(rest)-framing {
		return chunk{}, nil, decoder.ErrTruncated
	}
	end := 8 + int(order.Uint32(rest))
	found := chunk{name: string(rest[4:8]), data: rest[8:end], checked: rest[4:end], checksum: order.Uint32(rest[end:])}
	return found, rest[end+4:], nil
}

// IsAnimated reports whether a PNG announces an animation before its pixels, which is the only place where that counts.
func IsAnimated(file []byte) bool {
	rest, isPNG := bytes.CutPrefix(file, []byte(signature))
	for isPNG {
		found, after, err := nextChunk(rest)
		if err != nil || found.name == "IDAT" {
			return false
		}
		if found.name == "acTL" {
			return true
		}
		rest = after
	}
	return false
}

type parser struct {
	movie   compose.Animation
	shared  sharedChunks
	streams []*stream // of each frame
	// announced is the number of frames that the file promises.
	announced  int
	sequence   uint32
	seenPixels bool
}

// Parse reads the frames' headers. A default image that is no frame is left out.
// An error other than decoder.ErrTruncated concerns the animation alone: the default image may be sound.
func Parse(file []byte) (*compose.Animation, error) {
	rest, isPNG := bytes.CutPrefix(file, []byte(signature))
	if !isPNG {
		return nil, errors.New("the signature is missing")
	}
	var p parser
	for len(rest) > 0 {
		found, after, err := nextChunk(rest)
		if err != nil {
			return nil, err
		}
		if found.name == "IEND" {
			return p.finish()
		}
		if err := p.take(found); err != nil {
			return nil, err
		}
		rest = after
	}
	// A file that lacks only its end mark is whole.
	movie, err := p.finish()
	if err != nil {
		return nil, decoder.ErrTruncated
	}
	return movie, nil
}

func (p *parser) take(c chunk) error {
	if p.shared.header == nil && c.name != "IHDR" {
		return errors.New("the header is missing")
	}
	read := p.readerOf(c.name)
	if read == nil {
		return nil
	}
	if crc32.ChecksumIEEE(c.checked) != c.checksum {
		return fmt.Errorf("the checksum of a %s chunk is wrong", c.name)
	}
	return read(c.data)
}

// readerOf returns nil for a chunk that has no bearing on the frames.
func (p *parser) readerOf(name string) func(data []byte) error {
	switch name {
	case "IHDR":
		return p.readHeader
	case "PLTE":
		return func(data []byte) error { return p.readOnce(&p.shared.palette, data) }
	case "tRNS":
		return func(data []byte) error { return p.readOnce(&p.shared.transparency, data) }
	case "acTL":
		return p.readAnimationControl
	case "fcTL":
		return p.readFrameControl
	case "IDAT":
		return p.readDefaultImage
	case "fdAT":
		return p.readFrameData
	}
	return nil
}

func (p *parser) readHeader(data []byte) error {
	if len(data) != headerSize || p.shared.header != nil {
		return errors.New("the header is malformed")
	}
	p.shared.header = data
	p.movie.Width = int(order.Uint32(data))
	p.movie.Height = int(order.Uint32(data[4:]))
	p.movie.Grey = data[colorTypeAt]&colorBit == 0
	return nil
}

// readOnce ignores a chunk that is repeated or comes too late, as libpng does.
func (p *parser) readOnce(kept *[]byte, data []byte) error {
	if *kept == nil && !p.seenPixels {
		*kept = data
	}
	return nil
}

func (p *parser) readAnimationControl(data []byte) error {
	if len(data) != animationControlSize || p.announced != 0 {
		return errors.New("the acTL chunk is malformed or repeated")
	}
	p.announced = int(order.Uint32(data))
	p.movie.Plays = int(min(order.Uint32(data[4:]), math.MaxUint16)) // GIF and WebP count no further
	return nil
}

func (p *parser) checkSequence(data []byte) error {
	if len(data) < sequenceSize || order.Uint32(data) != p.sequence {
		return errors.New("the frames are out of order")
	}
	p.sequence++
	return nil
}

func (p *parser) readFrameControl(data []byte) error {
	if len(data) != frameControlSize {
		return errors.New("an fcTL chunk is malformed")
	}
	if err := p.checkSequence(data); err != nil {
		return err
	}
	size := image.Pt(int(order.Uint32(data[4:])), int(order.Uint32(data[8:])))
	corner := image.Pt(int(order.Uint32(data[12:])), int(order.Uint32(data[16:])))
	bounds := image.Rectangle{Min: corner, Max: corner.Add(size)}
	if bounds.Empty() || !bounds.In(p.movie.Canvas()) {
		return errors.New("a frame lies outside the picture")
	}
	if !p.seenPixels && bounds != p.movie.Canvas() {
		return errors.New("the first frame differs in size from its pixels")
	}
	disposal, blend := compose.Disposal(data[24]), data[25]
	if disposal > compose.Restore || blend > 1 {
		return errors.New("a frame has an unknown dispose or blend operation")
	}
	pixels := &stream{shared: &p.shared, size: size}
	p.streams = append(p.streams, pixels)
	p.movie.Frames = append(p.movie.Frames, compose.Frame{
		Bounds:   bounds,
		Disposal: disposal,
		Blend:    blend == 1,
		Delay:    milliseconds(int(order.Uint16(data[20:])), int(order.Uint16(data[22:]))),
		Decode:   pixels.decode,
	})
	return nil
}

func milliseconds(numerator, denominator int) int {
	if denominator == 0 {
		denominator = 100
	}
	return (1000*numerator + denominator/2) / denominator
}

// readDefaultImage gives the pixels to the first frame, if that was announced before them.
func (p *parser) readDefaultImage(data []byte) error {
	if !p.seenPixels && len(p.streams) > 0 {
		p.streams[0].isDefaultImage = true
	}
	p.seenPixels = true
	if len(p.streams) == 1 && p.streams[0].isDefaultImage {
		p.streams[0].parts = append(p.streams[0].parts, data)
	}
	return nil
}

func (p *parser) readFrameData(data []byte) error {
	if err := p.checkSequence(data); err != nil {
		return err
	}
	if !p.seenPixels || len(p.streams) == 0 || p.streams[len(p.streams)-1].isDefaultImage {
		return errors.New("pixels belong to no frame")
	}
	last := p.streams[len(p.streams)-1]
	last.parts = append(last.parts, data[sequenceSize:])
	return nil
}

func (p *parser) finish() (*compose.Animation, error) {
	if p.announced == 0 || p.announced != len(p.streams) {
		return nil, fmt.Errorf("%d frames are announced, and %d are there", p.announced, len(p.streams))
	}
	transparent := p.shared.header[colorTypeAt]&alphaBit != 0 || p.shared.transparency != nil
	for i, pixels := range p.streams {
		if len(pixels.parts) == 0 {
			return nil, fmt.Errorf("frame %d has no pixels", i+1)
		}
		p.movie.Frames[i].Transparent = transparent
	}
	return &p.movie, nil
}
