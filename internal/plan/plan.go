// Package plan turns a Config and a source's dimensions into the geometry of
// a variant. It is pure: no pixels, no I/O, and no knowledge of dialects.
package plan

import (
	"cmp"
	"math"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// Source is what a plan needs to know of an original.
type Source struct {
	Stored      Size // of one frame, before any orientation
	Orientation int  // the EXIF tag
	Format      string
	Frames      int
	Alpha       bool
}

// Findings are what a look at the pixels has shown. The zero value is a picture with no border and no face.
type Findings struct {
	// Content is what a trim leaves of the region, in the picture after Plan.Orientation. Only a vector's has fractions.
	Content Area
	// Faces are boxes in the source as a viewer sees it, from left to right.
	Faces []Rect
}

// Limits bound the output.
type Limits struct {
	Side   int
	Pixels int64 // all frames counted
}

// Plan is the geometry of one variant, in the order in which it applies.
type Plan struct {
	Orientation Orientation
	Oriented    Size // the source after Orientation
	Region      Rect // of Oriented
	From        Area // the part of Region that is resized: all of it, unless it is trimmed or the crop closes in on faces
	Scaled      Size // of From after the resize
	Window      Rect // the part of Scaled that is kept
	// Seek means that Window's place is still to be found in the pixels, in the way that Position names.
	Seek bool
	// Survey means the same, but the place is sought before the resize, in a picture of a fixed size, so that all sizes agree.
	Survey bool
	// Position is the Config's, or its fallback in a picture without a face.
	Position argumentlist.Position
	Canvas   Size
	Placed   Rect // Window on Canvas
	// After and Angle turn the canvas. Angle is what is left beyond quarter turns.
	After  Orientation
	Angle  float64
	Output Size
	Format argumentlist.Format
	Frames int
	// Warnings say what the Config asks for in vain.
	Warnings []string
}

// New plans a variant before its pixels have been seen. Its error is a *fault.Error.
func New(c argumentlist.Config, source Source, limits Limits) (Plan, error) {
	return NewWith(c, source, Findings{}, limits)
}

// NewWith plans a variant with what has been found in its pixels. Its error is a *fault.Error.
func NewWith(c argumentlist.Config, source Source, found Findings, limits Limits) (Plan, error) {
	p, err := Locate(c, source)
	if err != nil {
		return Plan{}, err
	}
	if found.Content != (Area{}) {
		p.From = found.Content
	}
	p.fit(c)
	p.placeWindow(c, p.facesInView(found.Faces, source))
	p.Output = turned(p.After.Apply(p.Canvas), p.Angle)
	return p, p.check(limits)
}

// Locate plans a variant as far as From, which is all that a look at its pixels needs.
func Locate(c argumentlist.Config, source Source) (Plan, error) {
	p := Plan{Format: cmp.Or(c.Format, DefaultFormat(source.Format, source.Alpha)), Frames: 1}
	canAnimate := p.Format == argumentlist.GIF || p.Format == argumentlist.WebP
	if canAnimate && c.Page == 0 {
		p.Frames = max(source.Frames, 1)
	}
	p.orient(c, source)
	region, err := ResolveRegion(c.Region, p.Oriented)
	if err != nil {
		return Plan{}, err
	}
	p.Region = region
	p.From = region.Area()
	return p, nil
}

// DefaultFormat keeps a web format, and otherwise picks PNG for alpha and JPEG for the rest.
func DefaultFormat(sourceFormat string, alpha bool) argumentlist.Format {
	switch format := argumentlist.Format(sourceFormat); format {
	case argumentlist.JPEG, argumentlist.PNG, argumentlist.GIF, argumentlist.WebP, argumentlist.AVIF:
		return format
	}
	if alpha {
		return argumentlist.PNG
	}
	return argumentlist.JPEG
}

// WithoutEncoding clears the fields that only the encoder reads. Configs that are then equal have the same pixels.
func WithoutEncoding(c argumentlist.Config) argumentlist.Config {
	c.Format = ""
	c.Quality = 0
	c.QualityScore = 0
	c.Effort = argumentlist.Optional[int]{}
	c.Subsampling = 0
	c.Lossless = false
	c.Progressive = false
	c.Palette = false
	c.Alpha = false
	c.Keep = ""
	c.KeepMetadata = false
	return c
}

func (p *Plan) orient(c argumentlist.Config, source Source) {
	p.Orientation = FromEXIF(cmp.Or(c.Orient, source.Orientation)).Then(Flipped(c.Flop, c.Flip))
	after := c.Turn
	if c.Rotate.Value%90 == 0 {
		p.Orientation = p.Orientation.Then(Orientation{Quarters: c.Rotate.Value / 90})
	} else {
		after += float64(c.Rotate.Value)
	}
	p.Oriented = p.Orientation.Apply(source.Stored)

	p.After = Orientation{Mirror: c.Mirror}
	if math.Mod(after, 90) == 0 {
		p.After = p.After.Then(Orientation{Quarters: int(after / 90)})
	} else {
		p.Angle = after
	}
}

// ResolveRegion returns a region in pixels, cut off at the picture's edges.
func ResolveRegion(region argumentlist.Region, picture Size) (Rect, error) {
	if region == "" {
		return Rect{Size: picture}, nil
	}
	box, ok := region.In(picture.W, picture.H)
	r := Rect{X: box[0], Y: box[1]}
	room := Size{W: picture.W - r.X, H: picture.H - r.Y}
	r.Size = Size{W: box[2], H: box[3]}.clampedTo(room)
	if !ok || r.W < 1 || r.H < 1 {
		return Rect{}, fault.New(fault.EmptyRegion, "the region %s holds no pixel of the %dx%d picture", region, picture.W, picture.H)
	}
	return r, nil
}

// longestSide is what each format's encoder, or its usual decoders, can hold.
var longestSide = map[argumentlist.Format]int{
	argumentlist.WebP: 16383,
	argumentlist.AVIF: 16384,
	argumentlist.HEIC: 16384,
	argumentlist.JPEG: 65500,
	argumentlist.PDF:  65500,
	argumentlist.GIF:  65535,
}

func (p *Plan) check(limits Limits) error {
	out := p.Output
	longest := max(out.W, out.H)
	if most, bounded := longestSide[p.Format]; bounded && longest > most {
		return fault.New(fault.OutputTooLarge,
			"%dx%d is too large for %s, which holds at most %d pixels a side; ask for a smaller size or another format",
			out.W, out.H, p.Format, most)
	}
	if longest > limits.Side {
		return fault.New(fault.OutputTooLarge,
			"%dx%d is more than the limit of %d pixels a side; ask for a smaller size",
			out.W, out.H, limits.Side)
	}
	pixels := float64(max(out.Pixels(), p.Resampled().Pixels())) * float64(p.Frames)
	if pixels > float64(limits.Pixels) {
		return fault.New(fault.OutputTooLarge,
			"%dx%d in %d frame(s) needs %.0f pixels, more than the limit of %d; ask for a smaller size",
			out.W, out.H, p.Frames, pixels, limits.Pixels)
	}
	return nil
}

// Resampled returns the part of Scaled that has to be computed.
func (p Plan) Resampled() Rect {
	if p.Seek {
		return Rect{Size: p.Scaled}
	}
	return p.Window
}

// Sampling says the resize in stored coordinates, so that the small result is
// turned rather than the large source.
func (p Plan) Sampling() (from Area, to Size) {
	part := p.Resampled()
	across, down := p.From.W/float64(p.Scaled.W), p.From.H/float64(p.Scaled.H)
	from = Area{
		X: p.From.X + float64(part.X)*across,
		Y: p.From.Y + float64(part.Y)*down,
		W: float64(part.W) * across,
		H: float64(part.H) * down,
	}
	return p.Orientation.Undo(from, p.Oriented), p.Orientation.Apply(part.Size)
}
