package jpeg

// #include "encoder.h"
import "C"

import (
	"math"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

const highestQuality = 100

// priceOfBit returns the weighted squared error that one bit is worth. A quality is near the score of an ordinary photo.
func priceOfBit(quality int) float64 {
	return 2200 * math.Pow(float64(highestQuality+1-quality)/26, 2.4)
}

// estimateError returns the weighted squared error that a quality will leave in a pixel.
func estimateError(frame *C.JpegFrame, quality int) float64 {
	return float64(C.op_jpeg_estimate_error(frame, C.float(priceOfBit(quality))))
}

// expectScores lists the settings of a frame that is fresh from its analysis. The constants were fitted to photos.
func expectScores(frame *C.JpegFrame) []codec.Setting {
	var anchors []codec.Setting
	for _, quality := range []int{1, 25, 45, 60, 70, 80, 88, 94, 98, highestQuality} {
		loss := (estimateError(frame, quality) + 0.028*priceOfBit(quality)) / 1000
		anchors = append(anchors, codec.Setting{Quality: quality, ExpectedScore: 95.6 - 23.8*math.Pow(loss, 0.53)})
	}
	return codec.Interpolate(anchors)
}

// shouldHalveChroma says whether 4:2:0 is asked for, or is likely to reach the target in fewer bytes.
func shouldHalveChroma(frame *C.JpegFrame, settings []codec.Setting, options codec.Options) bool {
	const (
		// From this score on, halving saves nothing on photos, and may put the target out of reach.
		fullChromaScore = 87
		// Halving stops paying when its error is this share of what quantisation leaves. Coloured text is far above it.
		tolerableShare = 0.05
	)
	if options.Subsampling != 0 {
		return options.Subsampling == 420
	}
	if options.Target >= fullChromaScore {
		return false
	}
	halvingError := float64(C.op_jpeg_estimate_halving_error(frame))
	return halvingError <= tolerableShare*estimateError(frame, expectedQuality(settings, options.Target))
}

func expectedQuality(settings []codec.Setting, target float64) int {
	for _, setting := range settings {
		if setting.ExpectedScore >= target {
			return setting.Quality
		}
	}
	return highestQuality
}
