package render

import (
	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/ssimulacra2"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// These are bytes for each pixel of a variant.
const (
	plainCost      = 20
	videoCodecCost = 80
	// losslessCost is what a file as large as its pixels adds: it is copied several times on its way to the worker.
	losslessCost = 36
	// webpCost is what libwebp adds for the frame that it works on, if that is noisy and has alpha.
	webpCost = 60
	// searchCost is what a search adds: its encoder's own planes, and a decoded copy.
	searchCost = 30
)

// These are bytes for each pixel that is looked at before a variant is planned.
const (
	faceSearchCost = 25
	trimSearchCost = 30
)

// Memory estimates the bytes that decoding for these variants and rendering the largest will need.
func (h Header) Memory(configs []argumentlist.Config, limits plan.Limits) int64 {
	var largest int64
	for _, config := range configs {
		largest = max(largest, h.memoryFor(config, limits))
	}
	if h.Mastered {
		return largest
	}
	if h.Vector {
		return h.DecoderBytes + 2*largest // the drawing, and the variant that is made of it
	}
	return int64(h.layoutFor(configs, limits).Bytes()) + max(h.DecoderBytes, largest)
}

func (h Header) memoryFor(config argumentlist.Config, limits plan.Limits) int64 {
	var need int64
	if config.Position == argumentlist.Face {
		need = h.faceSearchResize().To.Pixels() * faceSearchCost
	}
	planned, err := plan.New(config, h.Source, limits)
	if config.Trim.Set {
		return max(need, h.trimMemory(config, planned, limits))
	}
	if err != nil {
		return need // The variant is refused before it is rendered.
	}
	return max(need, variantMemory(config, planned))
}

// trimMemory starts from the plan of the untrimmed picture, even from one that is too large: the trimmed one may not be.
func (h Header) trimMemory(config argumentlist.Config, planned plan.Plan, limits plan.Limits) int64 {
	if hasOneSide := (config.Width == 0) != (config.Height == 0); hasOneSide {
		planned.Output.H *= 2 // What is left may be more slender, which lengthens the other side.
	}
	need := min(variantMemory(config, planned), limits.Pixels*videoCodecCost)
	if h.Vector {
		return max(need, stripPixels*trimSearchCost)
	}
	bands := len(h.Layout.Channels)
	cutout := int64(vips.NewLayout(h.Stored, bands, h.Frames).Bytes())
	copying := 2 * h.Stored.Pixels() * int64(bands)
	return cutout + max(need, copying)
}

func variantMemory(config argumentlist.Config, planned plan.Plan) int64 {
	pixels := planned.Output.Pixels() * int64(planned.Frames)
	need := pixels * plainCost
	if planned.Format == argumentlist.AVIF || planned.Format == argumentlist.HEIC {
		need = pixels * videoCodecCost
	}
	if planned.Format == argumentlist.PNG || planned.Format == argumentlist.TIFF || config.Lossless {
		need += pixels * losslessCost
	}
	if planned.Format == argumentlist.WebP {
		need += planned.Output.Pixels() * webpCost
	}
	if config.QualityScore != 0 {
		need += pixels*searchCost + min(pixels, mostScoredPixels)*ssimulacra2.BytesPerPixel
	}
	// A crop that looks at the pixels holds the whole scaled picture, which can be far larger than what it keeps.
	return max(need, planned.Resampled().Pixels()*plainCost)
}
