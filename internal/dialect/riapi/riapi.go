// Package riapi reads RIAPI URLs, levels 1 and 2 and the commands that sites add most, into a Config.
package riapi

import (
	"math"
	"net/url"
	"strconv"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect/params"
	"github.com/offprint-dev/offprint/internal/plan"
)

type parser struct {
	params.Set
	config argumentlist.Config
}

// Parse reads raw commands. What it cannot use it ignores, with a warning.
func Parse(commands string) (config argumentlist.Config, warnings []string) {
	p := &parser{}
	for pair := range strings.FieldsFuncSeq(commands, func(r rune) bool { return r == '&' || r == ';' }) {
		rawName, rawValue, _ := strings.Cut(pair, "=")
		if argumentlist.Ignores(rawName) { // RIAPI's own "v" is among these, as every version so far means the same
			continue
		}
		name, nameErr := url.QueryUnescape(rawName)
		value, valueErr := url.QueryUnescape(rawValue)
		if nameErr != nil || valueErr != nil {
			p.Warn(rawName, "is not encoded correctly, and is ignored")
			continue
		}
		p.Add(strings.ToLower(name), name, strings.TrimSpace(value))
	}
	for _, ignored := range []string{"rnd", "cache", "process"} {
		p.Text(ignored) // these steer a cache, and reading them keeps them from being reported as unsupported
	}
	p.size()
	p.region()
	p.encoding()
	p.effects()
	if upright, given := p.flag("autorotate"); given && !upright {
		p.config.Orient = 1
	}
	before := p.orientation("srotate", "sflip") // before the resize
	after := p.orientation("rotate", "flip")
	p.config.Flop = before.Mirror
	p.config.Mirror = after.Mirror
	p.config.Turn = float64(90 * after.Quarters)
	if before.Quarters != 0 {
		p.config.Rotate = argumentlist.Some(90 * before.Quarters)
	}
	return p.config, p.Warnings()
}

// integer reads a number as RIAPI does: commas are dropped, and so is a fraction.
func (p *parser) integer(name string, valid func(int) bool) (int, bool) {
	return params.Get(&p.Set, name, func(text string) (int, bool) {
		whole, fraction, _ := strings.Cut(strings.ReplaceAll(text, ",", ""), ".")
		value, err := strconv.ParseInt(whole, 10, 32)
		if err != nil || strings.Trim(fraction, "0123456789") != "" {
			return 0, false
		}
		return int(value), valid(int(value))
	})
}

// decimal reads a number from least to most.
func (p *parser) decimal(name string, least, most float64) (float64, bool) {
	return params.Get(&p.Set, name, func(text string) (float64, bool) {
		value, err := strconv.ParseFloat(text, 64)
		return tidy(value), err == nil && value >= least && value <= most
	})
}

// decimals reads a list of so many numbers, with or without brackets around it.
func decimals(text string, count int) ([]float64, bool) {
	var values []float64
	for part := range strings.SplitSeq(strings.Trim(text, "()"), ",") {
		value, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
		if err != nil || math.IsNaN(value) || math.Abs(value) > math.MaxInt32 {
			return nil, false
		}
		values = append(values, value)
	}
	return values, len(values) == count
}

// tidy gives a computed number one short spelling in keys and names.
func tidy(value float64) float64 {
	value = math.Round(value*1e6) / 1e6
	if value == 0 {
		return 0 // never minus zero
	}
	return value
}

var booleans = map[string]bool{"true": true, "1": true, "yes": true, "on": true, "false": false, "0": false, "no": false, "off": false}

func (p *parser) flag(name string) (value, given bool) {
	return params.Get(&p.Set, name, func(text string) (bool, bool) {
		value, ok := booleans[strings.ToLower(text)]
		return value, ok
	})
}

var (
	flips = map[string]params.Flip{
		"none": {},
		"x":    {LeftRight: true},
		"h":    {LeftRight: true},
		"y":    {UpsideDown: true},
		"v":    {UpsideDown: true},
		"xy":   {LeftRight: true, UpsideDown: true},
		"both": {LeftRight: true, UpsideDown: true},
	}
	formats = map[string]argumentlist.Format{
		"jpg": argumentlist.JPEG, "jpeg": argumentlist.JPEG, "png": argumentlist.PNG, "gif": argumentlist.GIF,
		"webp": argumentlist.WebP, "avif": argumentlist.AVIF, "tif": argumentlist.TIFF, "tiff": argumentlist.TIFF,
	}
)

func (p *parser) encoding() {
	config := &p.config
	config.Format = params.Choice(&p.Set, "format", formats)
	quality, given := p.integer("quality", func(n int) bool { return n >= 0 && n <= 100 })
	hasNoQuality := config.Format == argumentlist.PNG || config.Format == argumentlist.GIF || config.Format == argumentlist.TIFF
	if given && !hasNoQuality {
		config.Quality = max(quality, 1)
	}
	config.Subsampling = params.Choice(&p.Set, "subsampling", params.Subsamplings)
	config.Progressive, _ = p.flag("jpeg.progressive")
	background, _ := params.Get(&p.Set, "bgcolor", params.Color)
	params.SetBackground(config, background)
}

// effects reads the most used commands of ImageResizer's plugins.
func (p *parser) effects() {
	config := &p.config
	if threshold, given := p.integer("trim.threshold", func(n int) bool { return n >= 0 && n <= 255 }); given {
		// The threshold is one for an edge detector. Its usual value, 80, suits a JPEG's noise as the default tolerance does.
		config.Trim = argumentlist.Some(threshold * argumentlist.DefaultTrim / 80)
	}
	config.Grayscale, _ = p.flag("s.grayscale")
	config.Invert, _ = p.flag("s.invert")
	if sepia, _ := p.flag("s.sepia"); sepia {
		config.Duotone = params.Sepia
	}
	sharpen, _ := p.decimal("f.sharpen", 0, 100)
	config.Sharpen = tidy(sharpen / 100)
}

func (p *parser) orientation(rotateName, flipName string) plan.Orientation {
	degrees, _ := p.integer(rotateName, func(n int) bool { return n%90 == 0 })
	flip := params.Choice(&p.Set, flipName, flips)
	rotated := plan.Orientation{Quarters: degrees / 90}
	return rotated.Then(plan.Flipped(flip.LeftRight, flip.UpsideDown))
}
