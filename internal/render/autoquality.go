package render

import (
	"fmt"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/render/search"
	"github.com/offprint-dev/offprint/internal/render/ssimulacra2"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

const (
	maxTries = 7
	// A picture of more than mostScoredPixels is searched and scored on a sample, which bounds the time and the metric's memory.
	mostScoredPixels = 6e6
	sampleSide       = 2048
	// An animation's sample is smaller, since the one encode of all its frames is still to come.
	animationSampleSide = 1024
	// mostLosslessGrowth keeps a photo with a plain sky, which passes for flat, from becoming a huge lossless file.
	mostLosslessGrowth = 1.5
	// A picture of more than mostPixelsEncodedTwice is encoded whole only once.
	mostPixelsEncodedTwice = 26e6
)

// searchesQuality reports whether quality=auto applies, and warns if it was asked for and does not.
func (v *variant) searchesQuality() bool {
	if v.QualityScore == 0 {
		return false
	}
	switch v.plan.Format {
	case argumentlist.JPEG:
		return true
	case argumentlist.WebP, argumentlist.AVIF, argumentlist.HEIC:
		if !v.Lossless {
			return true
		}
		v.warn("quality=auto is ignored, because the file is lossless")
	default:
		v.warn(fmt.Sprintf("quality=auto is ignored, because it does not apply to %s", v.plan.Format))
	}
	return false
}

// encodeToScore returns the smallest file that it can find with the variant's score.
func (v *variant) encodeToScore(scope *vips.Scope, pixels *vips.Pixels) ([]byte, error) {
	var result search.Result
	var err error
	switch {
	case v.plan.Frames > 1:
		result, err = v.searchAnimation(scope, pixels)
	case pixels.Pixels() > mostScoredPixels:
		result, err = v.searchLargeStill(pictureOf(pixels))
	default:
		result, err = v.searchStill(pictureOf(pixels))
	}
	if err != nil {
		return nil, err
	}
	isLossless := false
	if v.mayBeLossless(pixels) {
		if result, isLossless, err = v.preferLossless(scope, pixels, result); err != nil {
			return nil, err
		}
	}
	if !isLossless {
		v.warnIfOffTarget(result.Score)
	}
	v.found = result
	return result.Data, nil
}

func (v *variant) searchStill(picture codec.Picture) (search.Result, error) {
	reference, err := ssimulacra2.NewReference(picture)
	if err != nil {
		return search.Result{}, err
	}
	defer reference.Close()
	return v.runSearch(picture, search.Search{Score: reference.Score, MaxTries: maxTries})
}

func (v *variant) runSearch(picture codec.Picture, s search.Search) (search.Result, error) {
	encoder, err := v.newEncoder(picture)
	if err != nil {
		return search.Result{}, err
	}
	defer encoder.Close()
	s.Encoder = encoder
	s.Target = v.QualityScore
	return s.Run()
}

// searchLargeStill finds the quality on a sample, and then checks it on the same parts of the whole file.
func (v *variant) searchLargeStill(picture codec.Picture) (search.Result, error) {
	sample := search.Sample(picture, sampleSide)
	reference, err := ssimulacra2.NewReference(sample)
	if err != nil {
		return search.Result{}, err
	}
	defer reference.Close()
	estimate, err := v.runSearch(sample, search.Search{Score: reference.Score, MaxTries: maxTries})
	if err != nil {
		return search.Result{}, err
	}

	whole := search.Search{
		Score: func(decoded codec.Picture) (float64, error) {
			return reference.Score(search.Sample(decoded, sampleSide))
		},
		MaxTries:     2,
		FirstQuality: estimate.Quality,
	}
	if picture.Width*picture.Height > mostPixelsEncodedTwice {
		whole.MaxTries = 1
	}
	result, err := v.runSearch(picture, whole)
	if err != nil {
		return search.Result{}, err
	}
	result.Encodes += estimate.Encodes
	v.warn("the score is estimated from parts of this large picture")
	return result, nil
}

// searchAnimation finds the quality on a still that is made of parts of the frames, and then encodes the frames once.
func (v *variant) searchAnimation(scope *vips.Scope, frames *vips.Pixels) (search.Result, error) {
	result, err := v.searchStill(search.Sample(pictureOf(frames), animationSampleSide))
	if err != nil {
		return search.Result{}, err
	}
	fixed := *v
	fixed.Quality = result.Quality
	if result.Data, err = fixed.encodeWebP(scope, frames); err != nil {
		return search.Result{}, err
	}
	result.Encodes++
	v.warn("the score is estimated from parts of the animation's frames")
	return result, nil
}

// mayBeLossless is true of a flat graphic, whose lossless WebP is often smaller than any lossy one.
func (v *variant) mayBeLossless(pixels *vips.Pixels) bool {
	isSmallStill := v.plan.Frames == 1 && pixels.Pixels() <= mostScoredPixels
	return v.plan.Format == argumentlist.WebP && isSmallStill && isFlat(pictureOf(pixels))
}

// isFlat reports whether most pixels repeat their left neighbour, which the noise of a photo prevents.
func isFlat(picture codec.Picture) bool {
	samples, bands := picture.Samples, picture.Bands
	repeats := 0
	for at := bands; at < len(samples); at += bands {
		if string(samples[at:at+bands]) == string(samples[at-bands:at]) {
			repeats++
		}
	}
	return 2*repeats > picture.Width*picture.Height
}

// preferLossless takes the lossless file if it is smaller, or not much larger while no lossy one has reached the target.
func (v *variant) preferLossless(scope *vips.Scope, pixels *vips.Pixels, lossy search.Result) (search.Result, bool, error) {
	config := v.Config
	config.Lossless = true
	data, err := v.save(scope, pixels, config)
	if err != nil {
		return search.Result{}, false, err
	}
	lossy.Encodes++
	lossless := search.Result{Data: data, Quality: 100, Score: 100, Encodes: lossy.Encodes}
	if len(data) <= len(lossy.Data) {
		return lossless, true, nil
	}
	reached := lossy.Score >= v.QualityScore-search.MostBelow
	if reached || float64(len(data)) > mostLosslessGrowth*float64(len(lossy.Data)) {
		return lossy, false, nil
	}
	v.warn(fmt.Sprintf("no lossy file reaches a score of %g, so this one is lossless", v.QualityScore))
	return lossless, true, nil
}

func (v *variant) warnIfOffTarget(score float64) {
	if score < v.QualityScore-search.MostBelow {
		v.warn(fmt.Sprintf("a score of %g is out of reach as %s; the best try has %.1f", v.QualityScore, v.plan.Format, score))
	}
	if score > v.QualityScore+search.MostAbove {
		v.warn(fmt.Sprintf("no setting gives this picture a score near %g; the closest above it has %.1f", v.QualityScore, score))
	}
}
