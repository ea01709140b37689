// Package argumentlist reads Offprint's native URL syntax. A query such as
// "w=400;800&format=avif;webp" expands into the cartesian set of its
// configurations, and each configuration has a SHA-1 cache key.
//
// The package uses the standard library only.
package argumentlist

import (
	"bytes"
	"crypto/sha1" //nolint:gosec // The key's definition names SHA-1; it guards no secret.
	"encoding/hex"
	"encoding/json"
	"strings"
)

// Config describes one variant of an image. Every URL dialect parses into it.
// The zero value asks for the whole picture, upright and in sRGB.
//
// The cache key hashes this struct's JSON, so the fields stand in the byte
// order of their JSON names, and a name never changes.
type Config struct {
	AllowUpscale bool    `json:"allowUpscale,omitzero"`
	Alpha        bool    `json:"alpha,omitzero"` // always write an alpha channel
	Aspect       float64 `json:"aspect,omitzero"`
	Background   Color   `json:"background,omitzero"`
	Bitonal      bool    `json:"bitonal,omitzero"` // black and white only

	// A colour or an image that is mixed into the whole picture. The server fills in the version.
	Blend        string        `json:"blend,omitzero"`
	BlendAlpha   Optional[int] `json:"blendAlpha,omitzero"`
	BlendColor   Color         `json:"blendColor,omitzero"`
	BlendMode    string        `json:"blendMode,omitzero"`
	BlendVersion string        `json:"blendVersion,omitzero"`

	Blur float64 `json:"blur,omitzero"`

	// Border is the width in pixels of a line that is drawn over the rim of the finished picture, whose
	// size stays. It follows the shape of Radius. BorderColor may be translucent, and is black if unset.
	Border      int   `json:"border,omitzero"`
	BorderColor Color `json:"borderColor,omitzero"`

	Brightness Optional[float64] `json:"brightness,omitzero"`
	Contrast   Optional[float64] `json:"contrast,omitzero"` // a factor around mid-grey

	// Duotone maps each pixel's grey value onto the straight line in sRGB from its dark colour to its light one.
	// DuotoneAlpha is the percentage of that which is mixed into the picture, 100 if unset.
	Duotone      Duotone       `json:"duotone,omitzero"`
	DuotoneAlpha Optional[int] `json:"duotoneAlpha,omitzero"`

	Effort Optional[int] `json:"effort,omitzero"`
	// Enhance corrects a dull picture by its own histogram, gently and before the other changes of tone.
	Enhance bool `json:"enhance,omitzero"`
	// Exposure is in stops: linear light is multiplied by 2 to this power.
	Exposure float64 `json:"exposure,omitzero"`

	// These three apply where Position is Face.
	//
	// FaceFallback takes the place of Position in a picture without a face, and is Attention if unset.
	FaceFallback Position `json:"faceFallback,omitzero"`
	// FaceIndex picks one face, counted from 1 and from the left. If it is unset or beyond the last, all faces count.
	FaceIndex int `json:"faceIndex,omitzero"`
	// FacePad closes in on the faces. What is kept is the smallest part of the output's shape that holds their box,
	// enlarged this many times about its centre, and moved or shrunk to lie within the picture. It never changes
	// the output's size, and does nothing in a picture without a face.
	FacePad float64 `json:"facePad,omitzero"`

	Fill      string            `json:"fill,omitzero"`      // pad with "blur" or the picture's "edge"
	FillColor Color             `json:"fillColor,omitzero"` // colours the padding alone
	Fit       Fit               `json:"fit,omitzero"`
	Flatten   bool              `json:"flatten,omitzero"`
	Flip      bool              `json:"flip,omitzero"`
	Flop      bool              `json:"flop,omitzero"`
	FocusX    Optional[float64] `json:"focusX,omitzero"` // centre of the crop, as a share of the width
	FocusY    Optional[float64] `json:"focusY,omitzero"`
	Format    Format            `json:"format,omitzero"`
	// Gamma raises each sRGB sample, as a share of white, to the power 1/Gamma. Above 1 it lightens.
	Gamma     float64 `json:"gamma,omitzero"`
	Grayscale bool    `json:"grayscale,omitzero"`
	Height    int     `json:"h,omitzero"`
	// HeightShare is the height as a share of the region's.
	HeightShare float64       `json:"hShare,omitzero"`
	Hue         Optional[int] `json:"hue,omitzero"`
	Invert      bool          `json:"invert,omitzero"`
	// Keep names the metadata that survives stripping. KeepMetadata keeps all of it, whatever Keep says.
	Keep         Keep   `json:"keep,omitzero"`
	KeepMetadata bool   `json:"keepMetadata,omitzero"` // strip=false
	Kernel       Kernel `json:"kernel,omitzero"`
	Lossless     bool   `json:"lossless,omitzero"`

	// A watermark. Sizes below 1 are shares of the picture. The server fills in the version.
	Mark        string        `json:"mark,omitzero"`
	MarkAlign   Position      `json:"markAlign,omitzero"`
	MarkAlpha   Optional[int] `json:"markAlpha,omitzero"`
	MarkHeight  float64       `json:"markH,omitzero"`
	MarkPad     int           `json:"markPad,omitzero"`
	MarkVersion string        `json:"markVersion,omitzero"`
	MarkWidth   float64       `json:"markW,omitzero"`
	MarkX       Optional[int] `json:"markX,omitzero"`
	MarkY       Optional[int] `json:"markY,omitzero"`

	// MaxHeight, MaxWidth, MinHeight and MinWidth bound, in pixels, a side of the box that was not given but follows
	// from Aspect or from the picture's shape. The picture then meets that box as Fit says, so by default it is cropped.
	// If no side is given, the box is first shrunk in its own shape to lie within the maximums, which crops nothing.
	// A maximum wins over a minimum.
	MaxHeight int `json:"maxH,omitzero"`
	MaxWidth  int `json:"maxW,omitzero"`
	Median    int `json:"median,omitzero"`
	MinHeight int `json:"minH,omitzero"`
	MinWidth  int `json:"minW,omitzero"`

	Mirror      bool     `json:"mirror,omitzero"` // after the resize, before Turn
	Normalize   bool     `json:"normalize,omitzero"`
	Orient      int      `json:"orient,omitzero"` // replaces the EXIF orientation
	Oversize    Oversize `json:"oversize,omitzero"`
	Pad         int      `json:"pad,omitzero"`     // a margin inside the requested size
	Page        int      `json:"page,omitzero"`    // counted from 1
	Palette     bool     `json:"palette,omitzero"` // 8-bit PNG
	Position    Position `json:"position,omitzero"`
	Progressive bool     `json:"progressive,omitzero"`
	Quality     int      `json:"quality,omitzero"`
	// QualityScore is the SSIMULACRA2 score that quality=auto seeks. Quality is then zero.
	QualityScore float64 `json:"qualityScore,omitzero"`
	// Radius rounds the corners of the finished picture, overlays included. What is cut away is transparent, or has the
	// colour of Background (white if unset) where Flatten is set or the format has no alpha. It does not change the format.
	Radius     Radius            `json:"radius,omitzero"`
	Region     Region            `json:"region,omitzero"`
	Rotate     Optional[int]     `json:"rotate,omitzero"`
	Saturation Optional[float64] `json:"saturation,omitzero"`
	// Sharpen is the amount of an unsharp mask. SharpenSigma is the sigma of its blur in pixels, 1 if unset.
	Sharpen      float64 `json:"sharpen,omitzero"`
	SharpenSigma float64 `json:"sharpenSigma,omitzero"`
	Spin         float64 `json:"spin,omitzero"`        // clockwise, zoomed to fill the same frame
	Subsampling  int     `json:"subsampling,omitzero"` // 444 or 420

	// One line of literal text.
	Text      string   `json:"text,omitzero"`
	TextAlign Position `json:"textAlign,omitzero"`
	TextColor Color    `json:"textColor,omitzero"`
	TextFont  string   `json:"textFont,omitzero"`
	TextPad   int      `json:"textPad,omitzero"`
	TextSize  int      `json:"textSize,omitzero"`

	Tint Color `json:"tint,omitzero"`

	// Trim removes a uniform border from Region, and what is left counts as the region from there on. Its value is the
	// tolerance: by how many of 255 levels a channel may differ from the border's colour. That colour is TrimColor, or
	// else the one at the picture's corners. Transparent pixels match each other whatever their colour, so a
	// transparent TrimColor removes only a transparent border. A picture that is all border stays whole.
	Trim      Optional[int] `json:"trim,omitzero"`
	TrimColor Color         `json:"trimColor,omitzero"`

	Turn float64 `json:"turn,omitzero"` // clockwise, after the resize
	// Vibrance, from -1 to 1, changes the saturation of dull colours most, and of vivid ones hardly at all.
	Vibrance float64 `json:"vibrance,omitzero"`
	Width    int     `json:"w,omitzero"`
	// WidthShare is the width as a share of the region's.
	WidthShare float64 `json:"wShare,omitzero"`
	Zoom       float64 `json:"zoom,omitzero"` // magnifies a crop around its focus
}

// Key returns the cache key of c for the source at the decoded path, which may
// start with a slash: hex(SHA-1(JSON + "/" + path)).
func (c Config) Key(path string) string {
	hashed := c.String() + "/" + strings.TrimPrefix(path, "/")
	sum := sha1.Sum([]byte(hashed)) //nolint:gosec // See the import.
	return hex.EncodeToString(sum[:])
}

// String returns the canonical JSON of c: sorted keys, no spaces, nothing unset.
func (c Config) String() string {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(c); err != nil {
		// Only NaN and infinity cannot be encoded, and no parser lets them in.
		return "invalid config: " + err.Error()
	}
	return strings.TrimSuffix(text.String(), "\n")
}

// Optional holds a number for which zero differs from "not given".
type Optional[T int | float64] struct {
	Value T
	Set   bool
}

// Some returns an Optional that holds value.
func Some[T int | float64](value T) Optional[T] { return Optional[T]{Value: value, Set: true} }

// Or returns the value, or fallback if none was given.
func (o Optional[T]) Or(fallback T) T {
	if o.Set {
		return o.Value
	}
	return fallback
}

// MarshalJSON writes the bare number.
func (o Optional[T]) MarshalJSON() ([]byte, error) { return json.Marshal(o.Value) }

// UnmarshalJSON reads a bare number, or null.
func (o *Optional[T]) UnmarshalJSON(data []byte) error {
	o.Set = string(data) != "null"
	return json.Unmarshal(data, &o.Value)
}
