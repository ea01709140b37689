// Package gif finds the frames of a GIF. Unlike image/gif it holds no frame in memory, and takes frames that overhang the canvas.
package gif

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"math"

	"github.com/offprint-dev/offprint/internal/render/decoder"
	"github.com/offprint-dev/offprint/internal/render/decoder/compose"
)

const (
	extensionMark = 0x21
	frameMark     = 0x2c
	endMark       = 0x3b

	textLabel        = 0x01
	controlLabel     = 0xf9
	applicationLabel = 0xff

	paletteFlag     = 0x80
	interlaceFlag   = 0x40
	transparentFlag = 0x01
)

var order = binary.LittleEndian

// File is a GIF whose frames are not decoded yet.
type File struct {
	compose.Animation
	// HasText means that the file has a Plain Text Extension, which is not drawn.
	HasText bool
	// LacksEnd means that the file ends after a whole frame, but without its end mark.
	LacksEnd bool
	// HasOddCodes means that a frame's LZW codes are of a size that the standard does not allow. It cannot be decoded here.
	HasOddCodes bool
}

// control is what an extension says of the frame after it.
type control struct {
	disposal    compose.Disposal
	delay       int
	transparent bool
	clearIndex  byte
}

type parser struct {
	file    File
	rest    []byte
	palette []byte
	next    control
}

// Parse reads the frames' headers. A file that is cut inside a block gives decoder.ErrTruncated.
func Parse(file []byte) (*File, error) {
	p := parser{rest: file}
	if err := p.readScreen(); err != nil {
		return nil, err
	}
	// Many files lack their end mark, so one that ends after a whole frame counts as whole.
	for len(p.rest) > 0 && p.rest[0] != endMark {
		if err := p.readBlock(); err != nil {
			return nil, err
		}
	}
	p.file.LacksEnd = len(p.rest) == 0
	if p.file.LacksEnd && p.next != (control{}) {
		return nil, decoder.ErrTruncated
	}
	if len(p.file.Frames) == 0 {
		return nil, errors.New("there is no frame")
	}
	// Browsers enlarge the canvas to hold the first frame.
	first := p.file.Frames[0].Bounds
	p.file.Width = max(p.file.Width, first.Max.X)
	p.file.Height = max(p.file.Height, first.Max.Y)
	return &p.file, nil
}

func (p *parser) take(size int) ([]byte, error) {
	if size > len(p.rest) {
		return nil, decoder.ErrTruncated
	}
	taken := p.rest[:size]
	p.rest = p.rest[size:]
	return taken, nil
}

// takeSubBlocks returns a run of sub-blocks, each still led by its length, and the zero that ends it.
func (p *parser) takeSubBlocks() ([]byte, error) {
	size := 0
	for size < len(p.rest) && p.rest[size] != 0 {
		size += 1 + int(p.rest[size])
	}
	return p.take(size + 1)
}

// takePalette returns the fallback if the flags announce no palette.
func (p *parser) takePalette(flags byte, fallback []byte) ([]byte, error) {
	if flags&paletteFlag == 0 {
		return fallback, nil
	}
	return p.take(3 * (2 << (flags & 7)))
}

func (p *parser) readScreen() error {
	screen, err := p.take(13)
	if err != nil {
		return err
	}
	p.file.Width = int(order.Uint16(screen[6:]))
	p.file.Height = int(order.Uint16(screen[8:]))
	p.file.Plays = 1
	blackAndWhite := []byte{0, 0, 0, 255, 255, 255} // what the standard suggests for a file without a palette
	p.palette, err = p.takePalette(screen[10], blackAndWhite)
	return err
}

func (p *parser) readBlock() error {
	mark := p.rest[0]
	p.rest = p.rest[1:]
	switch mark {
	case extensionMark:
		return p.readExtension()
	case frameMark:
		return p.readFrame()
	case 0: // Some encoders pad their blocks.
		return nil
	}
	return fmt.Errorf("a block has the unknown mark %#x", mark)
}

func (p *parser) readExtension() error {
	label, err := p.take(1)
	if err != nil {
		return err
	}
	blocks, err := p.takeSubBlocks()
	if err != nil {
		return err
	}
	switch label[0] {
	case controlLabel:
		p.readControl(blocks)
	case applicationLabel:
		p.readLoopCount(blocks)
	case textLabel:
		p.file.HasText = true
		p.next = control{}
	}
	return nil
}

func (p *parser) readControl(blocks []byte) {
	if blocks[0] < 4 {
		return
	}
	flags := blocks[1]
	p.next = control{
		delay:       10 * int(order.Uint16(blocks[2:])),
		transparent: flags&transparentFlag != 0,
		clearIndex:  blocks[4],
	}
	switch flags >> 2 & 7 {
	case 2: // The standard names the background colour here, but every browser clears.
		p.next.disposal = compose.Clear
	case 3, 4: // Early encoders wrote 4.
		p.next.disposal = compose.Restore
	}
}

func (p *parser) readLoopCount(blocks []byte) {
	for _, application := range []string{"NETSCAPE2.0", "ANIMEXTS1.0"} {
		count, found := bytes.CutPrefix(blocks, []byte("\x0b"+application+"\x03\x01"))
		if !found {
			continue
		}
		p.file.Plays = 0
		if repeats := int(order.Uint16(count)); repeats > 0 {
			p.file.Plays = min(repeats+1, math.MaxUint16)
		}
	}
}

func (p *parser) readFrame() error {
	descriptor, err := p.take(9)
	if err != nil {
		return err
	}
	corner := image.Pt(int(order.Uint16(descriptor)), int(order.Uint16(descriptor[2:])))
	size := image.Pt(int(order.Uint16(descriptor[4:])), int(order.Uint16(descriptor[6:])))
	flags := descriptor[8]
	palette, err := p.takePalette(flags, p.palette)
	if err != nil {
		return err
	}
	codeSize, err := p.take(1)
	if err != nil {
		return err
	}
	blocks, err := p.takeSubBlocks()
	if err != nil {
		return err
	}
	pixels := &stream{
		size:       size,
		interlaced: flags&interlaceFlag != 0,
		palette:    palette,
		control:    p.next,
		codeSize:   int(codeSize[0]),
		blocks:     blocks,
	}
	p.file.HasOddCodes = p.file.HasOddCodes || pixels.hasOddCodes()
	p.file.Frames = append(p.file.Frames, compose.Frame{
		Bounds:      image.Rectangle{Min: corner, Max: corner.Add(size)},
		Disposal:    p.next.disposal,
		Blend:       true,
		Transparent: p.next.transparent,
		Delay:       p.next.delay,
		Decode:      pixels.decode,
	})
	p.next = control{}
	return nil
}
