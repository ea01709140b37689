package render

import (
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/render/codec/avif"
	"github.com/offprint-dev/offprint/internal/render/codec/jpeg"
	"github.com/offprint-dev/offprint/internal/render/codec/webp"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// hugePictureEffort keeps the one encode of a huge picture within the render's time limit.
const hugePictureEffort = 1

// newEncoder returns the codec's own encoder where there is one. libvips does the rest: HEIC, kept metadata and animations.
func (v *variant) newEncoder(picture codec.Picture) (codec.Encoder, error) {
	if v.KeepMetadata || v.plan.Frames > 1 {
		return v.newSaverEncoder(picture)
	}
	options := codec.Options{Target: v.QualityScore, Subsampling: v.Subsampling, Effort: v.Effort.Or(codec.DefaultEffort)}
	if !v.Effort.Set && v.plan.Output.Pixels() > mostPixelsEncodedTwice {
		options.Effort = hugePictureEffort
	}
	switch v.plan.Format {
	case argumentlist.JPEG:
		return jpeg.New(picture, options)
	case argumentlist.WebP:
		return webp.New(picture, options)
	case argumentlist.AVIF:
		return avif.New(picture, options)
	}
	return v.newSaverEncoder(picture)
}

// A saver is how libvips writes and reads one format, with the scores that its qualities give a typical photo.
type saver struct {
	loader  string
	anchors []codec.Setting
}

var savers = map[argumentlist.Format]saver{
	argumentlist.JPEG: {loader: "jpegload_buffer", anchors: []codec.Setting{
		{Quality: 1, ExpectedScore: -40},
		{Quality: 30, ExpectedScore: 52},
		{Quality: 60, ExpectedScore: 68},
		{Quality: 80, ExpectedScore: 77},
		{Quality: 100, ExpectedScore: 93},
	}},
	argumentlist.WebP: {loader: "webpload_buffer", anchors: []codec.Setting{
		{Quality: 1, ExpectedScore: 10},
		{Quality: 30, ExpectedScore: 52},
		{Quality: 75, ExpectedScore: 70},
		{Quality: 90, ExpectedScore: 82},
		{Quality: 100, ExpectedScore: 88},
	}},
	argumentlist.AVIF: {loader: "heifload_buffer", anchors: []codec.Setting{
		{Quality: 1, ExpectedScore: -20},
		{Quality: 50, ExpectedScore: 61},
		{Quality: 70, ExpectedScore: 78},
		{Quality: 99, ExpectedScore: 91},
	}},
	argumentlist.HEIC: {loader: "heifload_buffer", anchors: []codec.Setting{
		{Quality: 1, ExpectedScore: -30},
		{Quality: 30, ExpectedScore: 52},
		{Quality: 50, ExpectedScore: 77},
		{Quality: 70, ExpectedScore: 87},
		{Quality: 99, ExpectedScore: 91},
	}},
}

// saverEncoder is a codec.Encoder that goes through libvips. It encodes a still, even if the variant is an animation.
type saverEncoder struct {
	saver
	still  variant
	scope  vips.Scope
	pixels *vips.Pixels
}

func (v *variant) newSaverEncoder(picture codec.Picture) (codec.Encoder, error) {
	e := &saverEncoder{saver: savers[v.plan.Format], still: *v}
	e.still.plan.Frames = 1
	pixels, err := e.scope.NewPixels(plan.Size{W: picture.Width, H: picture.Height}, picture.Bands)
	if err != nil {
		return nil, err
	}
	copy(pixels.Samples(), picture.Samples)
	e.pixels = pixels
	return e, nil
}

func (e *saverEncoder) Settings() []codec.Setting { return codec.Interpolate(e.anchors) }

func (e *saverEncoder) Encode(quality int) (codec.Trial, error) {
	var scope vips.Scope
	defer scope.Close()
	e.still.Quality = quality
	data, err := e.still.encodeFormat(&scope, e.pixels)
	if err != nil {
		return codec.Trial{}, err
	}
	decoded, err := scope.Call(e.loader, vips.Blob("buffer", data)).Pixels()
	if err != nil {
		return codec.Trial{}, err
	}
	picture := pictureOf(decoded)
	picture.Samples = slices.Clone(picture.Samples) // They would go with the scope.
	return codec.Trial{Data: data, Decoded: picture}, nil
}

func (e *saverEncoder) Close() { e.scope.Close() }
