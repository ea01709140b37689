package iiif

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
)

// Resolve turns a request into whole pixels, so that every spelling of it gets
// one Config. It also returns the parameters as the canonical URI has them.
func (r Request) Resolve(picture plan.Size, limits Limits) (config argumentlist.Config, canonical string, err error) {
	region, err := plan.ResolveRegion(r.region, picture)
	if err != nil {
		return config, "", err
	}
	scaled, err := r.scale(region, picture, limits)
	if err != nil {
		return config, "", err
	}
	extension := cmp.Or(r.Extension, r.version.formats[0])
	config = configOf(region, scaled, picture, FormatOf(extension))
	config.Mirror = r.mirror
	config.Turn = r.rotation
	config.Grayscale = r.quality == grayQuality
	config.Bitonal = r.quality == bitonalQuality

	rotation := strconv.FormatFloat(r.rotation, 'f', -1, 64)
	if r.mirror {
		rotation = "!" + rotation
	}
	regionText := cmp.Or(string(config.Region), "full")
	sizeText := r.version.spellSize(scaled, region.Size)
	quality := r.version.qualities[r.quality]
	return config, fmt.Sprintf("%s/%s/%s/%s.%s", regionText, sizeText, rotation, quality, extension), nil
}

func keepsShape(scaled, region plan.Size) bool {
	return scaled == region.Scaled(float64(scaled.W)/float64(region.W))
}

func enlarged(scaled, region plan.Size) bool { return scaled.W > region.W || scaled.H > region.H }

func configOf(region plan.Rect, scaled, picture plan.Size, format argumentlist.Format) argumentlist.Config {
	config := argumentlist.Config{
		Format:       format,
		Width:        scaled.W,
		Height:       scaled.H,
		Fit:          argumentlist.Fill,
		AllowUpscale: enlarged(scaled, region.Size),
	}
	switch {
	case region.Size != picture:
		config.Region = argumentlist.Region(fmt.Sprintf("%d,%d,%d,%d", region.X, region.Y, region.W, region.H))
	case scaled == picture: // the whole picture is spelled as the native syntax would, so the two share it
		config.Width = 0
		config.Height = 0
		config.Fit = ""
	case keepsShape(scaled, picture):
		config.Height = 0
		config.Fit = ""
	}
	return config
}

func (v *Version) spellSize(scaled, region plan.Size) string {
	switch {
	case scaled == region:
		return v.wholeSizes[0]
	case v.widthAlone && keepsShape(scaled, region):
		return fmt.Sprintf("%d,", scaled.W)
	case v.caret && enlarged(scaled, region):
		return fmt.Sprintf("^%d,%d", scaled.W, scaled.H)
	}
	return fmt.Sprintf("%d,%d", scaled.W, scaled.H)
}

// scale returns the size of the result, or why it is not allowed.
func (r Request) scale(region plan.Rect, picture plan.Size, limits Limits) (plan.Size, error) {
	asked := r.size
	if asked.percent > 0 && float64(max(region.W, region.H))*asked.percent/100 < 0.5 {
		return plan.Size{}, fault.New(fault.EmptyRegion, "size: pct:%v of %dx%d is less than a pixel", asked.percent, region.W, region.H)
	}
	scaled := r.askedSize(region.Size, limits.largest(region.Size, r.Extension))
	hasComputedSide := asked.confined || asked.width == 0 || asked.height == 0
	if asked.keyword == "" && hasComputedSide {
		scaled = limits.snapToTile(region, scaled, picture, asked)
	}
	if enlarged(scaled, region.Size) && !asked.enlarges {
		return plan.Size{}, fault.New(fault.InvalidValue, "size: %dx%d is larger than the %dx%d region; start the size with ^ to enlarge",
			scaled.W, scaled.H, region.W, region.H)
	}
	if max(scaled.W, scaled.H) > limits.Side || scaled.Pixels() > limits.Pixels {
		return plan.Size{}, fault.New(fault.LimitExceeded, "size: %dx%d is more than the limit of %d pixels a side and %d in all",
			scaled.W, scaled.H, limits.Side, limits.Pixels)
	}
	return scaled, nil
}

// askedSize applies the size parameter to a region. Only "max" and "!w,h" give way to the largest size that is allowed.
func (r Request) askedSize(region, largest plan.Size) plan.Size {
	asked := r.size
	box := plan.Size{W: asked.width, H: asked.height}
	switch {
	case asked.keyword == "max":
		hasCaret := r.version.caret && asked.enlarges
		if hasCaret || enlarged(region, largest) {
			return largest
		}
		return region
	case asked.keyword == "full":
		return region
	case asked.percent > 0:
		return region.Scaled(asked.percent / 100)
	case asked.confined:
		inside := region.Inside(box)
		if enlarged(inside, largest) {
			return largest
		}
		return inside
	case box.W > 0 && box.H > 0:
		return box
	}
	return region.Outside(box)
}

// largest returns the largest size of a shape that is within the limits.
func (l Limits) largest(shape plan.Size, extension string) plan.Size {
	side := l.Side
	if extension == "webp" {
		side = min(side, 16383) // the longest side that WebP can hold
	}
	size := shape.Inside(plan.Size{W: side, H: side})
	if size.Pixels() > l.Pixels {
		factor := math.Sqrt(float64(l.Pixels) / float64(shape.Pixels()))
		size = plan.Size{W: max(int(float64(shape.W)*factor), 1), H: max(int(float64(shape.H)*factor), 1)}
	}
	return size
}
