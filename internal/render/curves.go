package render

import (
	"math"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// A curve gives each level of a colour channel a new one.
type curve [256]uint8

// newCurve takes a function of shares of white, and cuts its results off at black and white.
func newCurve(change func(level float64) float64) *curve {
	var c curve
	for level := range c {
		c[level] = uint8(math.Round(255 * min(max(change(float64(level)/255), 0), 1)))
	}
	return &c
}

func (c *curve) applyTo(image vips.Image) vips.Image {
	scope := image.Scope()
	table, err := scope.NewPixels(plan.Size{W: len(c), H: 1}, 1)
	if err != nil {
		return scope.Fail(err)
	}
	copy(table.Samples(), c[:])
	return onColor(image, func(color vips.Image) vips.Image { return color.Op("maplut", vips.With("lut", scope.Wrap(table))) })
}

// exposureAndGamma share one curve, so that the levels are rounded once.
func (v *variant) exposureAndGamma(image vips.Image) vips.Image {
	if v.Exposure == 0 && v.Gamma == 0 {
		return image
	}
	return newCurve(func(level float64) float64 {
		level = levelOfLight(lightOfLevel(level) * math.Exp2(v.Exposure))
		if v.Gamma == 0 {
			return level
		}
		return math.Pow(level, 1/v.Gamma)
	}).applyTo(image)
}

// lightOfLevel is sRGB's transfer function, and levelOfLight its inverse.
func lightOfLevel(level float64) float64 {
	if level <= 0.04045 {
		return level / 12.92
	}
	return math.Pow((level+0.055)/1.055, 2.4)
}

func levelOfLight(light float64) float64 {
	if light <= 0.0031308 {
		return light * 12.92
	}
	return 1.055*math.Pow(light, 1/2.4) - 0.055
}

// enhance corrects a dull picture. The first frame decides for all, or an animation would flicker.
func (v *variant) enhance(image vips.Image) vips.Image {
	if !v.Enhance {
		return image
	}
	if v.enhancement == nil {
		pixels, err := image.Pixels()
		if err != nil {
			return image.Scope().Fail(err)
		}
		v.enhancement = enhancementFor(histogramOf(pixels))
		image = image.Scope().Wrap(pixels)
	}
	return v.enhancement.applyTo(image)
}

// A histogram holds the share of the samples that have each level.
type histogram [256]float64

// histogramOf counts all colour channels together, so that a stretch clips none of them. A pixel counts as far as it is opaque.
func histogramOf(pixels *vips.Pixels) histogram {
	colors := pixels.Bands - (pixels.Bands+1)%2
	var counts [256]int64
	var total int64
	for samples := pixels.Samples(); len(samples) > 0; samples = samples[pixels.Bands:] {
		weight := int64(1)
		if colors < pixels.Bands {
			weight = int64(samples[colors])
		}
		for _, level := range samples[:colors] {
			counts[level] += weight
			total += weight
		}
	}
	var shares histogram
	for level, count := range counts {
		shares[level] = float64(count) / float64(max(total, 1))
	}
	return shares
}

// quantile returns the level, as a share of white, that this share of the samples does not exceed.
func (h *histogram) quantile(share float64) float64 {
	for level := range h {
		share -= h[level]
		if share <= 0 {
			return float64(level) / 255
		}
	}
	return 1
}

// enhancementFor stretches the levels towards black and white, and bends the middle one towards mid-grey. Both have bounds,
// so that fog stays fog and night stays night.
func enhancementFor(levels histogram) *curve {
	const (
		clipped    = 0.005 // of the samples, at either end
		leastRange = 0.05
		mostGain   = 2
		mostBend   = 1.25
	)
	darkest, lightest := levels.quantile(clipped), levels.quantile(1-clipped)
	used := lightest - darkest
	if used < leastRange {
		return newCurve(func(level float64) float64 { return level })
	}
	span := min(used*mostGain, 1)
	floor := 0.0
	if span < 1 { // The levels that stay unused are shared between the two ends as they were before.
		floor = (1 - span) * darkest / (1 - used)
	}

	// Only a dark picture is bent: a light one is more often a product on white than a fault.
	middle := min(max((levels.quantile(0.5)-darkest)/used, 0.01), 0.99)
	toMidGrey := math.Log(0.5) / math.Log(middle)
	power := min(max(math.Sqrt(toMidGrey), 1/mostBend), 1)
	return newCurve(func(level float64) float64 {
		share := (level - darkest) / used
		if share > 0 {
			share = math.Pow(share, power)
		}
		return floor + span*share
	})
}
