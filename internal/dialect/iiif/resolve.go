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
	config.Mirror, config.Turn = r.mirror, r.rotation
	config.Grayscale, config.Bitonal = r.quality == 2, r.quality == 3

	rotation := strconv.FormatFloat(r.rotation, 'f', -1, 64)
	if r.mirror {
		rotation = "!" + rotation
	}
	return config, fmt.Sprintf("%s/%s/%s/%s.%s", cmp.Or(string(config.Region), "full"), r.version.spellSize(scaled, region.Size),
		rotation, r.version.qualities[r.quality], extension), nil
}

func keepsShape(scaled, region plan.Size) bool {
	return scaled == region.Scaled(float64(scaled.W)/float64(region.W))
}

func enlarged(scaled, region plan.Size) bool { return scaled.W > region.W || scaled.H > region.H }

func configOf(region plan.Rect, scaled, picture plan.Size, format argumentlist.Format) argumentlist.Config {
	config := argumentlist.Config{Format: format, Width: scaled.W, Height: scaled.H, Fit: argumentlist.Fill, AllowUpscale: enlarged(scaled, region.Size)}
	switch {
	case region.Size != picture:
		config.Region = argumentlist.Region(fmt.Sprintf("%d,%d,%d,%d", region.X, region.Y, region.W, region.H))
	case scaled == picture: // the whole picture is spelled as the native syntax would, so the two share it
		config.Width, config.Height, config.Fit = 0, 0, ""
	case keepsShape(scaled, picture):
		config.Height, config.Fit = 0, ""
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

func (r Request) scale(region plan.Rect, picture plan.Size, limits Limits) (plan.Size, error) {
	asked, scaled := r.size, region.Size
	largest := limits.largest(region.Size, r.Extension)
	switch box := (plan.Size{W: asked.width, H: asked.height}); {
	case asked.keyword == "max" && (enlarged(scaled, largest) || asked.enlarges && r.version.caret):
		scaled = largest
	case asked.keyword != "":
	case asked.percent > 0:
		scaled = region.Scaled(asked.percent / 100)
		if float64(max(region.W, region.H))*asked.percent/100 < 0.5 {
			return scaled, fault.New(fault.EmptyRegion, "size: pct:%v of %dx%d is less than a pixel", asked.percent, region.W, region.H)
		}
	case asked.confined:
		if scaled = region.Inside(box); enlarged(scaled, largest) {
			scaled = largest
		}
	case box.W > 0 && box.H > 0:
		scaled = box
	default:
		scaled = region.Outside(box)
	}
	if asked.keyword == "" && (asked.confined || asked.width == 0 || asked.height == 0) {
		scaled = limits.snapToTile(region, scaled, picture, asked)
	}
	switch {
	case enlarged(scaled, region.Size) && !asked.enlarges:
		return scaled, fault.New(fault.InvalidValue, "size: %dx%d is larger than the %dx%d region; start the size with ^ to enlarge", scaled.W, scaled.H, region.W, region.H)
	case max(scaled.W, scaled.H) > limits.Side || scaled.Pixels() > limits.Pixels:
		return scaled, fault.New(fault.LimitExceeded, "size: %dx%d is more than the limit of %d pixels a side and %d in all", scaled.W, scaled.H, limits.Side, limits.Pixels)
	}
	return scaled, nil
}

// largest returns the largest size of a shape that is within the limits.
func (l Limits) largest(shape plan.Size, extension string) plan.Size {
	side := l.Side
	if extension == "webp" {
		side = min(side, 16383)
	}
	size := shape.Inside(plan.Size{W: side, H: side})
	if size.Pixels() > l.Pixels {
		factor := math.Sqrt(float64(l.Pixels) / float64(shape.Pixels()))
		size = plan.Size{W: max(int(float64(shape.W)*factor), 1), H: max(int(float64(shape.H)*factor), 1)}
	}
	return size
}
