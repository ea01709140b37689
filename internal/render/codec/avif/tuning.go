package avif

import "math"

// A tuning is a set of libaom's options, with what was measured of it.
// The planes below are least-squares fits on 33 photos and crops from 360 to 1800 pixels wide.
type tuning struct {
	depth   int
	options []option
	// likeSharp is the quantiser that scores as sharp's default does, at defaultSpeed.
	likeSharp plane
	// scores75 is the quantiser that scores 75, at searchSpeed.
	scores75 plane
	// lossDoubling is the number of quantisers over which the distance from a score of 100 doubles.
	lossDoubling float64
}

// A plane predicts a quantiser from a survey.
type plane struct {
	base       float64
	perTexture float64
	perSpread  float64
}

func (p plane) at(s survey) float64 {
	const least, most = 10, 45 // The fits say nothing of pictures far from those that they were made on.
	return min(max(p.base+p.perTexture*s.texture+p.perSpread*s.spread, least), most)
}

// imageTuning is for photos from libaom 3.12 on. No option that was tried on top of tune=iq saved a percent.
var imageTuning = tuning{
	depth: 10, // Rounding to 8 bits inside the codec costs 5% of the bytes, even for an 8-bit picture.
	options: []option{
		{name: "tune", value: "iq"},
		{name: "enable-palette", value: "0"},
		{name: "enable-intrabc", value: "0"},
	},
	likeSharp:    plane{base: 32},
	scores75:     plane{base: 32},
	lossDoubling: 15,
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
	likeSharp:    plane{base: 6.7, perTexture: 2.94, perSpread: 1.02},
	scores75:     plane{base: 27},
	lossDoubling: 15,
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
	likeSharp:    plane{base: 24},
	scores75:     plane{base: 42},
	lossDoubling: 22,
}

// saverQuantizer scores as sharp's default does, through libvips at its effort 1 and with full chroma.
var saverQuantizer = plane{base: 5.7, perTexture: 2.94, perSpread: 1.02}

func tuningFor(s survey, knowsIQ bool) tuning {
	switch {
	case s.isGraphic:
		return graphicTuning
	case knowsIQ:
		return imageTuning
	}
	return ssimTuning
}

// speedAllowance is how much coarser a quantiser can be than at defaultSpeed, for the same score.
func speedAllowance(speed int) float64 {
	if speed < defaultSpeed {
		return 3
	}
	return float64(defaultSpeed-speed) / 2
}

func (t tuning) defaultQuantizer(s survey, speed int) int {
	return int(math.Round(t.likeSharp.at(s) + speedAllowance(speed)))
}

func (t tuning) expectedScore(s survey, speed, quantizer int) float64 {
	scores75 := t.scores75.at(s) + speedAllowance(speed) - speedAllowance(searchSpeed)
	return 100 - 25*math.Exp2((float64(quantizer)-scores75)/t.lossDoubling)
}
