package argumentlist

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
)

// Format is the encoding of a derivative.
type Format string

// Output formats. Auto stands for the best one that the client accepts.
// JPEG2000, PDF and BlurHash are reached through dialects only.
const (
	JPEG     Format = "jpg"
	PNG      Format = "png"
	WebP     Format = "webp"
	AVIF     Format = "avif"
	HEIC     Format = "heic"
	TIFF     Format = "tiff"
	GIF      Format = "gif"
	JPEG2000 Format = "jp2"
	PDF      Format = "pdf"
	BlurHash Format = "blurhash"
	Auto     Format = "auto"
)

// MediaType returns the Content-Type of a derivative in this format.
func (f Format) MediaType() string {
	switch f {
	case JPEG:
		return "image/jpeg"
	case PDF:
		return "application/pdf"
	case BlurHash:
		return "text/plain; charset=utf-8"
	default:
		return "image/" + string(f)
	}
}

// Fit says how a picture meets a box of another shape.
type Fit string

// The fits. Cover is the default.
const (
	Cover   Fit = "cover"
	Contain Fit = "contain"
	Fill    Fit = "fill"
	Inside  Fit = "inside"
	Outside Fit = "outside"
)

// Oversize says what becomes of a box that would enlarge the picture when
// AllowUpscale is off. By default the result has the source's size.
type Oversize string

// The alternatives to the default.
const (
	ShrinkBox Oversize = "shrink" // keep the box's shape, and shrink it until the picture fills it
	PadBox    Oversize = "pad"    // keep the box's size, and pad
	ClampBox  Oversize = "clamp"  // cut each side of the box down to the source's
)

// Position is the part of a picture that a crop keeps, or where a padded picture sits.
type Position string

// The compass points, and three strategies that look at the pixels.
const (
	Center    Position = "center"
	North     Position = "north"
	NorthEast Position = "northeast"
	East      Position = "east"
	SouthEast Position = "southeast"
	South     Position = "south"
	SouthWest Position = "southwest"
	West      Position = "west"
	NorthWest Position = "northwest"
	Entropy   Position = "entropy"
	Attention Position = "attention"
	Face      Position = "face" // keeps the faces in the crop; see Config.FaceFallback
)

// Kernel is a resampling filter.
type Kernel string

// The kernels. Lanczos3 is the default.
const (
	Nearest  Kernel = "nearest"
	Cubic    Kernel = "cubic"
	Mitchell Kernel = "mitchell"
	Lanczos2 Kernel = "lanczos2"
	Lanczos3 Kernel = "lanczos3"
)

// Color is an sRGB colour as lower-case "rrggbb", or "rrggbbaa" if it is not opaque.
type Color string

// ParseColor reads 3, 4, 6 or 8 hexadecimal digits, alpha last, with an optional "#".
func ParseColor(text string) (Color, bool) {
	digits := strings.ToLower(strings.TrimPrefix(text, "#"))
	if len(digits) == 3 || len(digits) == 4 {
		doubled := make([]byte, 0, 8)
		for _, digit := range []byte(digits) {
			doubled = append(doubled, digit, digit)
		}
		digits = string(doubled)
	}
	channels, err := hex.DecodeString(digits)
	if err != nil || len(channels) < 3 || len(channels) > 4 {
		return "", false
	}
	if len(channels) == 4 && channels[3] == 0xff {
		digits = digits[:6]
	}
	return Color(digits), true
}

// Channels returns red, green, blue and alpha. An unset colour is transparent white.
func (c Color) Channels() [4]uint8 {
	parsed, err := hex.DecodeString(string(c))
	if err != nil || len(parsed) < 3 {
		return [4]uint8{255, 255, 255, 0}
	}
	channels := [4]uint8{3: 255}
	copy(channels[:], parsed)
	return channels
}

// Duotone is two opaque colours, "dark,light".
type Duotone string

// NewDuotone joins two colours, and drops their alpha.
func NewDuotone(dark, light Color) Duotone {
	first, second := dark.Channels(), light.Channels()
	return Duotone(hex.EncodeToString(first[:3]) + "," + hex.EncodeToString(second[:3]))
}

// Colors returns what black and white become.
func (d Duotone) Colors() (dark, light Color) {
	first, second, _ := strings.Cut(string(d), ",")
	return Color(first), Color(second)
}

// Keep is a part of the metadata that is not stripped.
type Keep string

// KeepCopyright keeps the creator, the credit and the rights.
const KeepCopyright Keep = "copyright"

// Radius is the rounding of a picture's corners: "N" in pixels, four of them as "N,N,N,N", or "max".
type Radius string

// Ellipse rounds a picture into the ellipse that touches its four sides.
const Ellipse Radius = "max"

// NewRadius spells four radii, clockwise from the top left. It is unset if all are zero.
func NewRadius(corners [4]int) Radius {
	first := corners[0]
	if corners != [4]int{first, first, first, first} {
		return Radius(fmt.Sprintf("%d,%d,%d,%d", corners[0], corners[1], corners[2], corners[3]))
	}
	if first == 0 {
		return ""
	}
	return Radius(strconv.Itoa(first))
}

// Corners returns the radii clockwise from the top left, as in CSS. It reports false for Ellipse and for an unset Radius.
// Radii that are too large for a picture shrink together until they fit, as they do in CSS.
func (r Radius) Corners() (corners [4]int, ok bool) {
	parts := strings.Split(string(r), ",")
	if len(parts) != 1 && len(parts) != len(corners) {
		return [4]int{}, false
	}
	for i := range corners {
		radius, err := strconv.ParseUint(parts[i%len(parts)], 10, 16)
		if err != nil {
			return [4]int{}, false
		}
		corners[i] = int(radius)
	}
	return corners, true
}

// parseNumber reads plain decimals only: ParseFloat alone also takes NaN, hex and exponents.
func parseNumber(text string) (float64, bool) {
	if strings.Trim(strings.TrimPrefix(text, "-"), "0123456789.") != "" {
		return 0, false
	}
	value, err := strconv.ParseFloat(text, 64)
	if value == 0 {
		value = 0 // minus zero would be a second spelling
	}
	return value, err == nil
}

func formatNumber(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
