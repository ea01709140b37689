package render

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"

	"github.com/offprint-dev/offprint/internal/render/icc"
)

// pngColorSpace follows the order of the PNG standard and of browsers: cICP, iCCP, sRGB, and then gAMA with cHRM.
func (s *Source) pngColorSpace(bands int) colorSpace {
	chunks := chunksBeforePixels(s.file)
	if named, ok := s.pngCodePoints(chunks, bands); ok {
		return named
	}
	if packed, has := chunks["iCCP"]; has {
		if profile := inflateProfile(packed); s.acceptProfile(profile, bands) {
			return s.fromProfile(profile)
		}
	}
	_, isSRGB := chunks["sRGB"]
	if isSRGB || len(chunks["gAMA"]) != 4 { // Browsers ignore cHRM without gAMA.
		return colorSpace{}
	}
	return s.fromSpace(s.pngGammaSpace(chunks), bands)
}

// chunksBeforePixels returns the first sound chunk of each name. What stands after the pixels does not count for their colour.
func chunksBeforePixels(file []byte) map[string][]byte {
	const signature, framing = 8, 12 // A chunk is framed by its length, its name and its checksum.
	chunks := map[string][]byte{}
	for rest := file[min(signature, len(file)):]; len(rest) >= framing; {
		size, name := int(binary.BigEndian.Uint32(rest)), string(rest[4:8])
		if name == "IDAT" || size > len(rest)-framing {
			break
		}
		_, seen := chunks[name]
		if !seen && crc32.ChecksumIEEE(rest[4:8+size]) == binary.BigEndian.Uint32(rest[8+size:]) {
			chunks[name] = rest[8 : 8+size]
		}
		rest = rest[framing+size:]
	}
	return chunks
}

func (s *Source) pngCodePoints(chunks map[string][]byte, bands int) (colorSpace, bool) {
	chunk := chunks["cICP"]
	if len(chunk) != 4 {
		return colorSpace{}, false
	}
	code := icc.CICP{Primaries: int(chunk[0]), Transfer: int(chunk[1])}
	isRGB := chunk[2] == 0
	if _, exact := code.Space(); !exact || !isRGB {
		s.warn("the cICP chunk names a colour space that is not supported, and was ignored")
		return colorSpace{}, false
	}
	if code.Primaries == icc.Unspecified && code.Transfer == icc.Unspecified {
		return colorSpace{}, false
	}
	peak := 0.0
	if levels := chunks["cLLI"]; len(levels) == 8 {
		peak = float64(binary.BigEndian.Uint32(levels)) / 10000
	}
	named := s.fromCodePoints(code, peak, bands)
	named.narrowRange = chunk[3] == 0
	return named, true
}

// inflateProfile returns nil for a chunk that is broken. A profile that is cut off at the limit will be found broken too.
func inflateProfile(chunk []byte) []byte {
	const largestProfile = 16 << 20
	_, packed, _ := bytes.Cut(chunk, []byte{0, 0}) // the end of its name, and the method of compression
	inflater, err := zlib.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil
	}
	profile, err := io.ReadAll(io.LimitReader(inflater, largestProfile))
	if err != nil {
		return nil
	}
	return profile
}

func (s *Source) pngGammaSpace(chunks map[string][]byte) icc.Space {
	fraction := func(field []byte) float64 { return float64(binary.BigEndian.Uint32(field)) / 100000 }
	encoding := fraction(chunks["gAMA"])
	if encoding < 0.05 || encoding > 20 {
		s.warn("the gAMA chunk is out of range, and was ignored")
		return icc.SRGB
	}
	space := icc.SRGB
	// The standard has encoders write 1/2.2 for sRGB, and many write nothing else.
	if math.Abs(encoding*2.2-1) > 0.02 {
		space.Curve = icc.Curve{Gamma: 1 / encoding}
	}
	if corners := chunks["cHRM"]; len(corners) == 32 {
		point := func(at int) icc.Point { return icc.Point{X: fraction(corners[at:]), Y: fraction(corners[at+4:])} }
		space.Primaries = icc.Primaries{White: point(0), Red: point(8), Green: point(16), Blue: point(24)}
	}
	return space
}
