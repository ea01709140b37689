package render

import (
	"encoding/base64"
	"errors"
	"image"
	"math"
	"slices"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/search"
	"github.com/offprint-dev/offprint/internal/render/thumbhash"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// steps run in this order on each resized frame. A step with nothing to do returns its image.
func steps() []func(*variant, vips.Image) vips.Image {
	return []func(*variant, vips.Image) vips.Image{
		(*variant).toSRGB,
		(*variant).upright,
		(*variant).smartCrop,
		(*variant).enhance,
		(*variant).flatten,
		(*variant).grayscale,
		(*variant).spin,
		(*variant).pad,
		(*variant).turn,
		(*variant).median,
		(*variant).blur,
		(*variant).exposureAndGamma,
		(*variant).modulate,
		(*variant).vibrance,
		(*variant).contrast,
		(*variant).sharpen,
		(*variant).normalize,
		(*variant).duotone,
		(*variant).tint,
		(*variant).invert,
		(*variant).blend,
		(*variant).mark,
		(*variant).text,
		(*variant).border,
		(*variant).round,
		(*variant).bitonal,
	}
}

// A variant is one Config on its way through the steps.
type variant struct {
	argumentlist.Config
	plan        plan.Plan
	source      *Source
	overlays    map[string]*vips.Pixels // and masks, rendered once for all frames
	trimmed     plan.Area               // the part of the stored picture that a trim leaves, if it removes anything
	enhancement *curve                  // chosen in the first frame
	windowFound bool                    // smartCrop has placed plan.Window in the first frame
	warnings    []string
	found       search.Result // by quality=auto
}

// warn tells the user of something that was dropped or approximated. The text is one line of ASCII, since it goes into a header too.
func (v *variant) warn(text string) {
	if !slices.Contains(v.warnings, text) {
		v.warnings = append(v.warnings, text)
	}
}

// findings is what has been learnt from a source's pixels, and is kept for its other variants.
type findings struct {
	faces      []plan.Rect
	facesKnown bool
	contents   map[trimRequest]plan.Area
	cutout     cutout
}

// Output is an encoded variant.
type Output struct {
	Data []byte
	plan.Size
	Format   argumentlist.Format
	Warnings []string
	// Quality and Score are what quality=auto chose and reached, in this many Encodes. Otherwise they are zero.
	Quality           int
	Score             float64
	Encodes           int
	Transform, Encode time.Duration
}

// finished is the last variant's pixels, which the next shares if it differs in encoding alone.
type finished struct {
	scope    vips.Scope
	config   argumentlist.Config
	frames   int
	pixels   *vips.Pixels
	warnings []string // that the steps gave
}

// Render makes one of the variants that Decode was told of.
func (s *Source) Render(config argumentlist.Config) (Output, error) {
	start := time.Now()
	v, pixels, err := s.pixels(config)
	if err != nil {
		return Output{}, renderFault(err)
	}
	transformed := time.Now()
	data, err := v.encode(pixels)
	if err != nil {
		return Output{}, renderFault(err)
	}
	return Output{
		Data:      data,
		Size:      v.plan.Output,
		Format:    v.plan.Format,
		Warnings:  slices.Concat(s.Warnings, v.plan.Warnings, v.warnings),
		Quality:   v.found.Quality,
		Score:     math.Round(v.found.Score*100) / 100,
		Encodes:   v.found.Encodes,
		Transform: transformed.Sub(start),
		Encode:    time.Since(transformed),
	}, nil
}

// renderFault makes an error a fault for the user, unless it is one already or another attempt may succeed.
func renderFault(err error) error {
	if fault.As(err) != nil || isOutOfMemory(err) {
		return err
	}
	return fault.New(fault.RenderFailed, "the variant could not be rendered: %v", err)
}

// pixels returns the finished frames, stacked from top to bottom. They last until the next call.
func (s *Source) pixels(config argumentlist.Config) (*variant, *vips.Pixels, error) {
	v := &variant{Config: config, source: s, overlays: map[string]*vips.Pixels{}}
	if err := v.makePlan(); err != nil {
		return nil, nil, err
	}
	transforms := plan.WithoutEncoding(config)
	if s.last.pixels != nil && s.last.config == transforms && s.last.frames == v.plan.Frames {
		v.warnings = slices.Clone(s.last.warnings)
		return v, s.last.pixels, nil
	}

	s.last.scope.Close()
	s.last.pixels = nil
	pixels, err := v.stack(&s.last.scope)
	if err != nil {
		return nil, nil, err
	}
	s.last.config = transforms
	s.last.frames = v.plan.Frames
	s.last.pixels = pixels
	s.last.warnings = slices.Clone(v.warnings)
	return v, pixels, nil
}

// makePlan looks at the pixels where the Config asks for that, and plans the variant with what it finds.
func (v *variant) makePlan() error {
	var found plan.Findings
	var err error
	if v.Trim.Set {
		found.Content, err = v.findContent()
		if err != nil {
			return err
		}
	}
	if v.Position == argumentlist.Face {
		found.Faces, err = v.source.FindFaces()
		if err != nil {
			return err
		}
	}
	v.plan, err = plan.NewWith(v.Config, v.source.Source, found, v.source.input.Limits.Output)
	return err
}

func (v *variant) stack(scope *vips.Scope) (*vips.Pixels, error) {
	if v.plan.Survey {
		if err := v.seekInSurvey(); err != nil {
			return nil, err
		}
	}
	first, err := v.frame(scope, 0).Pixels()
	if err != nil || v.plan.Frames == 1 {
		return first, err
	}
	all, err := scope.NewPixels(plan.Size{W: first.W, H: first.H * v.plan.Frames}, first.Bands)
	if err != nil {
		return nil, err
	}
	size := copy(all.Samples(), first.Samples())
	for index := 1; index < v.plan.Frames; index++ {
		var frameScope vips.Scope
		err = v.frame(&frameScope, index).WriteTo(all.Samples()[index*size:][:size])
		frameScope.Close()
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (v *variant) frame(scope *vips.Scope, index int) vips.Image {
	frame := v.resized(scope, index, resizeOf(v.Config, v.plan))
	for _, step := range steps() {
		frame = step(v, frame)
	}
	return frame
}

// resized returns a part of one frame, as it is stored. Nothing of a border that was trimmed off shows in it.
func (v *variant) resized(scope *vips.Scope, index int, resize vips.Resize) vips.Image {
	if v.trimmed == (plan.Area{}) || v.source.Vector {
		return v.source.resized(scope, index, resize)
	}
	return v.source.resizedWithin(scope, index, resize, v.trimmed.Rounded())
}

// resized returns a part of one frame, as it is stored.
func (s *Source) resized(scope *vips.Scope, index int, resize vips.Resize) vips.Image {
	if s.loader.vector {
		return s.draw(scope, resize)
	}
	if s.pyramid == nil || index >= s.pyramid.Frames {
		return scope.Fail(errors.New("the source was not decoded for this variant"))
	}
	return scope.Resample(s.pyramid, index, resize)
}

// Summary stands in for a picture until it has loaded.
type Summary struct{ ThumbHash, Color string }

var summaryConfig = argumentlist.Config{Width: 64, Height: 64, Fit: argumentlist.Inside, Format: argumentlist.PNG}

// Summarize sums up the first frame, from the decode that is already there.
func (s *Source) Summarize() (Summary, error) {
	_, pixels, err := s.pixels(summaryConfig)
	if err != nil {
		return Summary{}, renderFault(err)
	}
	small := toNRGBA(pixels)
	return Summary{
		ThumbHash: base64.StdEncoding.EncodeToString(thumbhash.Encode(small)),
		Color:     thumbhash.DominantColor(small),
	}, nil
}

func toNRGBA(pixels *vips.Pixels) *image.NRGBA {
	picture := image.NewNRGBA(image.Rect(0, 0, pixels.W, pixels.H))
	for i := range pixels.W * pixels.H {
		in, out := pixels.Samples()[i*pixels.Bands:][:pixels.Bands], picture.Pix[4*i:]
		out[0], out[1], out[2], out[3] = in[0], in[0], in[0], 255
		if pixels.Bands >= 3 {
			out[1], out[2] = in[1], in[2]
		}
		if pixels.Bands%2 == 0 {
			out[3] = in[pixels.Bands-1]
		}
	}
	return picture
}
