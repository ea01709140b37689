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
// order of their JSON names, and a name never changes. Fields marked "dialect"
// have no native keyword: imgix, RIAPI and IIIF URLs set them.
type Config struct {
	AllowUpscale bool    `json:"allowUpscale,omitzero"`
	Alpha        bool    `json:"alpha,omitzero"` // dialect: always write an alpha channel
	Aspect       float64 `json:"aspect,omitzero"`
	Background   Color   `json:"background,omitzero"`
	Bitonal      bool    `json:"bitonal,omitzero"` // dialect: black and white only

	// Dialect: a colour or an image that is mixed into the whole picture.
	Blend        string        `json:"blend,omitzero"`
	BlendAlpha   Optional[int] `json:"blendAlpha,omitzero"`
	BlendColor   Color         `json:"blendColor,omitzero"`
	BlendMode    string        `json:"blendMode,omitzero"`
	BlendVersion string        `json:"blendVersion,omitzero"`

	Blur       float64           `json:"blur,omitzero"`
	Brightness Optional[float64] `json:"brightness,omitzero"`
	Contrast   Optional[float64] `json:"contrast,omitzero"` // dialect: a factor around mid-grey
	Effort     Optional[int]     `json:"effort,omitzero"`
	Fill       string            `json:"fill,omitzero"`      // dialect: pad with "blur" or the picture's "edge"
	FillColor  Color             `json:"fillColor,omitzero"` // dialect: colours the padding alone
	Fit        Fit               `json:"fit,omitzero"`
	Flatten    bool              `json:"flatten,omitzero"`
	Flip       bool              `json:"flip,omitzero"`
	Flop       bool              `json:"flop,omitzero"`
	FocusX     Optional[float64] `json:"focusX,omitzero"` // dialect: centre of the crop, as a share of the width
	FocusY     Optional[float64] `json:"focusY,omitzero"` // dialect
	Format     Format            `json:"format,omitzero"`
	Grayscale  bool              `json:"grayscale,omitzero"`
	Height     int               `json:"h,omitzero"`
	// HeightShare (dialect) is the height as a share of the region's.
	HeightShare  float64       `json:"hShare,omitzero"`
	Hue          Optional[int] `json:"hue,omitzero"`
	Invert       bool          `json:"invert,omitzero"`
	KeepMetadata bool          `json:"keepMetadata,omitzero"` // strip=false
	Kernel       Kernel        `json:"kernel,omitzero"`
	Lossless     bool          `json:"lossless,omitzero"`

	// Dialect: a watermark. Sizes below 1 are shares of the picture.
	Mark        string        `json:"mark,omitzero"`
	MarkAlign   Position      `json:"markAlign,omitzero"`
	MarkAlpha   Optional[int] `json:"markAlpha,omitzero"`
	MarkHeight  float64       `json:"markH,omitzero"`
	MarkPad     int           `json:"markPad,omitzero"`
	MarkVersion string        `json:"markVersion,omitzero"`
	MarkWidth   float64       `json:"markW,omitzero"`
	MarkX       Optional[int] `json:"markX,omitzero"`
	MarkY       Optional[int] `json:"markY,omitzero"`

	Median      int      `json:"median,omitzero"`
	Mirror      bool     `json:"mirror,omitzero"` // dialect: after the resize, before Turn
	Normalize   bool     `json:"normalize,omitzero"`
	Orient      int      `json:"orient,omitzero"`   // dialect: replaces the EXIF orientation
	Oversize    Oversize `json:"oversize,omitzero"` // dialect
	Pad         int      `json:"pad,omitzero"`      // dialect: a border inside the requested size
	Page        int      `json:"page,omitzero"`     // counted from 1
	Palette     bool     `json:"palette,omitzero"`  // dialect: 8-bit PNG
	Position    Position `json:"position,omitzero"`
	Progressive bool     `json:"progressive,omitzero"`
	Quality     int      `json:"quality,omitzero"`
	// QualityScore is the SSIMULACRA2 score that quality=auto seeks. Quality is then zero.
	QualityScore float64           `json:"qualityScore,omitzero"`
	Region       Region            `json:"region,omitzero"` // dialect
	Rotate       Optional[int]     `json:"rotate,omitzero"`
	Saturation   Optional[float64] `json:"saturation,omitzero"`
	Sharpen      float64           `json:"sharpen,omitzero"`     // dialect: amount of unsharp mask
	Spin         float64           `json:"spin,omitzero"`        // dialect: clockwise, zoomed to fill the same frame
	Subsampling  int               `json:"subsampling,omitzero"` // dialect: 444 or 420

	// Dialect: one line of literal text.
	Text      string   `json:"text,omitzero"`
	TextAlign Position `json:"textAlign,omitzero"`
	TextColor Color    `json:"textColor,omitzero"`
	TextFont  string   `json:"textFont,omitzero"`
	TextPad   int      `json:"textPad,omitzero"`
	TextSize  int      `json:"textSize,omitzero"`

	Tint  Color   `json:"tint,omitzero"`
	Turn  float64 `json:"turn,omitzero"` // dialect: clockwise, after the resize
	Width int     `json:"w,omitzero"`
	// WidthShare (dialect) is the width as a share of the region's.
	WidthShare float64 `json:"wShare,omitzero"`
	Zoom       float64 `json:"zoom,omitzero"` // dialect: magnifies a crop around its focus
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
