// Package jpeg tells which of the standard's many processes a JPEG uses, and whether its pixels are all there.
package jpeg

import (
	"bytes"
	"encoding/binary"

	"github.com/offprint-dev/offprint/internal/render/decoder"
)

const (
	baseline              = 0xc0
	extended              = 0xc1
	progressive           = 0xc2
	lossless              = 0xc3
	huffmanTables         = 0xc4
	reserved              = 0xc8
	arithmetic            = 0xc9
	arithmeticProgressive = 0xca
	arithmeticLossless    = 0xcb
	arithmeticTables      = 0xcc
	lastFrameMarker       = 0xcf
	endOfImage            = 0xd9
	startOfScan           = 0xda
	hierarchy             = 0xde
	jpegLS                = 0xf7
)

// Frame is the header of the picture.
type Frame struct {
	Width, Height int
	Components    int
	precision     int
	marker        byte
	// rest is the file from the header on.
	rest []byte
}

// ReadFrame reports false if the bytes are no JPEG, or have no frame header.
func ReadFrame(file []byte) (Frame, bool) {
	rest, isJPEG := bytes.CutPrefix(file, []byte{0xff, 0xd8})
	for isJPEG && len(rest) >= 10 {
		marker := rest[1]
		// Stray bytes and padding may stand between segments.
		if rest[0] != 0xff || marker == 0xff || marker < baseline {
			rest = rest[1:]
			continue
		}
		if marker == startOfScan {
			break
		}
		if startsFrame(marker) {
			return Frame{
				Width:      int(binary.BigEndian.Uint16(rest[7:])),
				Height:     int(binary.BigEndian.Uint16(rest[5:])),
				Components: int(rest[9]),
				precision:  int(rest[4]),
				marker:     marker,
				rest:       rest,
			}, true
		}
		rest = rest[min(2+int(binary.BigEndian.Uint16(rest[2:])), len(rest)):]
	}
	return Frame{}, false
}

func startsFrame(marker byte) bool {
	switch marker {
	case huffmanTables, reserved, arithmeticTables:
		return false
	case hierarchy, jpegLS:
		return true
	}
	return marker <= lastFrameMarker
}

// IsLossless reports whether the frame uses the predictive process, in which cameras store their sensor's data.
func (f Frame) IsLossless() bool { return f.marker == lossless || f.marker == arithmeticLossless }

// Check refuses a valid frame that libjpeg does not read, and a truncated one that it would.
func (f Frame) Check() error {
	switch f.marker {
	case baseline, extended, progressive:
		return f.checkSamples()
	case arithmetic, arithmeticProgressive:
		// This coding may leave out trailing zeros, so only the end marker tells that the pixels are whole.
		if !bytes.Contains(f.rest, []byte{0xff, endOfImage}) {
			return decoder.ErrTruncated
		}
		return f.checkSamples()
	case lossless, arithmeticLossless:
		return decoder.Unsupported("lossless JPEG coding")
	case jpegLS:
		return decoder.Unsupported("JPEG-LS coding")
	}
	return decoder.Unsupported("hierarchical JPEG coding")
}

func (f Frame) checkSamples() error {
	switch {
	case f.precision == 12:
		return decoder.Unsupported("12-bit JPEG samples")
	case f.Height == 0 && f.Width > 0:
		return decoder.Unsupported("a height that follows the pixels in a DNL marker")
	case f.Components == 2 || f.Components > 4:
		return decoder.Unsupported("%d colour components", f.Components)
	}
	return nil
}
