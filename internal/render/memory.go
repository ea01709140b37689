package render

import (
	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/ssimulacra2"
)

// These are bytes for each pixel of a variant.
const (
	plainCost      = 20
	videoCodecCost = 80
	// searchCost is what a search adds: its encoder's own planes, and a decoded copy.
	searchCost = 30
)

// Memory estimates the bytes that decoding for these variants and rendering the largest will need.
func (h Header) Memory(configs []argumentlist.Config, limits plan.Limits) int64 {
	var largest int64
	for _, config := range configs {
		planned, err := plan.New(config, h.Source, limits)
		if err != nil {
			continue // a variant that is refused needs no memory
		}
		largest = max(largest, variantMemory(config, planned))
	}
	if h.Mastered {
		return largest
	}
	if h.Vector {
		return h.DecoderBytes + 2*largest // the drawing, and the variant that is made of it
	}
	return int64(h.layoutFor(configs, limits).Bytes()) + max(h.DecoderBytes, largest)
}

func variantMemory(config argumentlist.Config, planned plan.Plan) int64 {
	pixels := planned.Output.Pixels() * int64(planned.Frames)
	need := pixels * plainCost
	if planned.Format == argumentlist.AVIF || planned.Format == argumentlist.HEIC {
		need = pixels * videoCodecCost
	}
	if config.QualityScore != 0 {
		need += pixels*searchCost + min(pixels, mostScoredPixels)*ssimulacra2.BytesPerPixel
	}
	// A crop that looks at the pixels holds the whole scaled picture, which can be far larger than what it keeps.
	return max(need, planned.Resampled().Pixels()*plainCost)
}
