package avif

import (
	"math"
	"slices"
)

// A tuning is a set of libaom's options, with what was measured of it.
type tuning struct {
	depth   int
	options []option
	// searchSpeed is the slowest that a search can afford, with the tools of searchCuts taken out.
	searchSpeed int
	searchCuts  []option
	// likeSharp is the quantiser that scores as sharp's default does, and scores75 the one that scores 75. Both hold at defaultSpeed.
	likeSharp fit
	scores75  fit
	// slowAllowance is how much coarser the quantiser can be at a slower speed, for the same score.
	slowAllowance float64
}

// A fit predicts a quantiser from a survey. Those for photos come from least squares on 33 photos and crops, resized to
// between 360 and 1800 pixels. On a photo that is left out, likeSharp errs by up to 1.6 points RMS, and scores75 by up to 2.3.
// Each likeSharp is then made half a step finer, since a file that looks worse than expected is the greater fault.
type fit struct {
	base    float64
	weights survey
}

func (f fit) at(s survey) float64 {
	quantizer := f.base
	quantizer += f.weights.texture * s.texture
	quantizer += f.weights.spread * s.spread
	quantizer += f.weights.activity * s.activity
	quantizer += f.weights.grain * s.grain
	quantizer += f.weights.contrast * s.contrast
	quantizer += f.weights.saturation * s.saturation
	const least, most = 15, 45 // A fit says nothing of pictures far from those that it was made on.
	return min(max(quantizer, least), most)
}

// imageTuning is for photos from libaom 3.12 on.
var imageTuning = tuning{
	depth: 10, // Rounding to 8 bits inside the codec costs 5% of the bytes, even for an 8-bit picture.
	options: []option{
		{name: "tune", value: "iq"},
		{name: "enable-palette", value: "0"},
		{name: "enable-intrabc", value: "0"},
	},
	// Speed 5 in full saves 6% of the bytes of speed 6, in four times the time. This much of it saves 1.3%, in 1.4 times.
	searchSpeed: 5,
	searchCuts: []option{
		{name: "enable-restoration", value: "0"},
		{name: "enable-flip-idtx", value: "0"},
		{name: "enable-filter-intra", value: "0"},
		{name: "enable-rect-partitions", value: "0"},
		{name: "enable-ab-partitions", value: "0"},
		{name: "enable-1to4-partitions", value: "0"},
		{name: "min-partition-size", value: "8"},
	},
	likeSharp:     fit{base: 36.6, weights: survey{texture: -0.13, spread: -0.66}},
	scores75:      fit{base: 28.97, weights: survey{texture: 5.38, activity: -1.36, grain: -2.63, contrast: -1.69}},
	slowAllowance: 0.7,
}

// ssimTuning is for photos with an older libaom. Its modes of varying the quantiser, and any sharpness, make files larger.
var ssimTuning = tuning{
	depth: 10,
	options: []option{
		{name: "tune", value: "ssim"},
		{name: "sb-size", value: "64"},
		{name: "enable-chroma-deltaq", value: "1"},
		{name: "enable-cdef", value: "1"},
		{name: "enable-qm", value: "1"},
		{name: "qm-min", value: "8"},
		{name: "qm-max", value: "8"},
		{name: "enable-palette", value: "0"},
		{name: "enable-intrabc", value: "0"},
	},
	searchSpeed:   6,
	likeSharp:     fit{base: 6.5, weights: survey{texture: 2.98, spread: 0.88, saturation: 0.038}},
	scores75:      fit{base: -5.23, weights: survey{texture: 11.26, activity: -2.97, grain: -2.63, contrast: -2.01, saturation: 0.061}},
	slowAllowance: 2.3,
}

// graphicTuning turns on palettes and the copying of repeated shapes, which make text several times smaller.
// libaom would do so by itself only for text without antialiasing.
var graphicTuning = tuning{
	depth: 8,
	options: []option{
		{name: "tune", value: "ssim"},
		{name: "tune-content", value: "screen"},
		{name: "sb-size", value: "64"},
		{name: "enable-cdef", value: "1"},
	},
	searchSpeed:   6,
	likeSharp:     fit{base: 24},
	scores75:      fit{base: 34},
	slowAllowance: 4,
}

// saverQuantizer scores as sharp's default does, through libvips at its effort 1 and with full chroma.
var saverQuantizer = fit{base: 6.5, weights: ssimTuning.likeSharp.weights}

// mostPixelsWithCopies bounds the search for repeated shapes, whose tables would triple the memory of a large picture.
const mostPixelsWithCopies = 2_500_000

func tuningFor(s survey, pixels int, knowsIQ bool) tuning {
	switch {
	case s.isGraphic && pixels > mostPixelsWithCopies:
		return graphicTuning.with([]option{{name: "enable-intrabc", value: "0"}})
	case s.isGraphic:
		return graphicTuning
	case knowsIQ:
		return imageTuning
	}
	return ssimTuning
}

func (t tuning) with(options []option) tuning {
	t.options = slices.Concat(t.options, options)
	return t
}

// allowance is how much coarser a quantiser can be than at defaultSpeed, for the same score.
func (t tuning) allowance(speed int) float64 {
	if speed < defaultSpeed {
		return t.slowAllowance
	}
	return float64(defaultSpeed-speed) / 2
}

func (t tuning) defaultQuantizer(s survey, speed int) int {
	return int(math.Round(t.likeSharp.at(s) + t.allowance(speed)))
}

// expectedScore scales the losses of a typical photo to pass through the score of 75 that is predicted for this one.
func (t tuning) expectedScore(s survey, speed, quantizer int) float64 {
	scale := (100 - 75) / typicalLoss(t.scores75.at(s)+t.allowance(speed))
	return 100 - scale*typicalLoss(float64(quantizer))
}

// typicalLoss is how far below 100 a typical photo scores.
func typicalLoss(quantizer float64) float64 {
	const gap = 7
	losses := [...]float64{2.4, 7.2, 12.3, 17.2, 24, 34, 50, 72, 102, 150} // at the quantisers 0, 7, 14 and so on
	below := min(int(quantizer/gap), len(losses)-2)
	share := quantizer/gap - float64(below)
	return losses[below] + share*(losses[below+1]-losses[below])
}
