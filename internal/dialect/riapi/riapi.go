// Package riapi reads RIAPI URLs, levels 1 and 2, into a Config.
package riapi

import (
	"cmp"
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
		name, nameErr := url.QueryUnescape(rawName)
		value, valueErr := url.QueryUnescape(rawValue)
		if nameErr != nil || valueErr != nil {
			p.Warn(rawName, "is not encoded correctly, and is ignored")
			continue
		}
		p.Add(strings.ToLower(name), name, strings.TrimSpace(value))
	}
	p.Text("v") // every version so far means the same
	p.size()
	p.encoding()
	before, after := p.orientation("srotate", "sflip"), p.orientation("rotate", "flip")
	p.config.Flop, p.config.Mirror, p.config.Turn = before.Mirror, after.Mirror, float64(90*after.Quarters)
	if before.Quarters != 0 {
		p.config.Rotate = argumentlist.Some(90 * before.Quarters)
	}
	return p.config, p.Warnings()
}

// integer drops commas, and ends at a period.
func (p *parser) integer(name string, valid func(int) bool) (int, bool) {
	return params.Get(&p.Set, name, func(text string) (int, bool) {
		whole, fraction, _ := strings.Cut(strings.ReplaceAll(text, ",", ""), ".")
		value, err := strconv.ParseInt(whole, 10, 32)
		return int(value), err == nil && strings.Trim(fraction, "0123456789") == "" && valid(int(value))
	})
}

func (p *parser) side(name string) int {
	value, _ := p.integer(name, func(n int) bool { return n > 0 })
	return value
}

var (
	modes   = map[string]argumentlist.Fit{"pad": argumentlist.Contain, "max": argumentlist.Inside, "crop": argumentlist.Cover, "stretch": argumentlist.Fill}
	scales  = map[string]string{"down": "", "downscaleonly": "", "both": "both", "canvas": "canvas", "upscalecanvas": "canvas"}
	anchors = map[string]argumentlist.Position{
		"topleft": argumentlist.NorthWest, "topcenter": argumentlist.North, "topright": argumentlist.NorthEast,
		"middleleft": argumentlist.West, "middlecenter": "", "middleright": argumentlist.East,
		"bottomleft": argumentlist.SouthWest, "bottomcenter": argumentlist.South, "bottomright": argumentlist.SouthEast,
	}
	formats = map[string]argumentlist.Format{
		"jpg": argumentlist.JPEG, "jpeg": argumentlist.JPEG, "png": argumentlist.PNG, "gif": argumentlist.GIF,
		"webp": argumentlist.WebP, "avif": argumentlist.AVIF, "tif": argumentlist.TIFF, "tiff": argumentlist.TIFF,
	}
)

// size leaves out whatever cannot change the pixels, so that equal requests get equal keys.
func (p *parser) size() {
	c := &p.config
	c.Width, c.Height = cmp.Or(p.side("width"), p.side("w")), cmp.Or(p.side("height"), p.side("h"))
	fit, scale, anchor := params.Choice(&p.Set, "mode", modes), params.Choice(&p.Set, "scale", scales), params.Choice(&p.Set, "anchor", anchors)
	if c.Width == 0 && c.Height == 0 { // ImageResizer's older spelling of mode=max
		c.Width, c.Height, fit = p.side("maxwidth"), p.side("maxheight"), argumentlist.Inside
	}
	if c.Width == 0 && c.Height == 0 {
		return
	}
	boxed := c.Width != 0 && c.Height != 0
	if fit = cmp.Or(fit, argumentlist.Contain); boxed && fit != argumentlist.Cover {
		c.Fit = fit
	}
	switch {
	case scale == "both":
		c.AllowUpscale = true
	case scale == "canvas":
		c.Oversize = argumentlist.PadBox
	case boxed && fit != argumentlist.Inside:
		c.Oversize = argumentlist.ClampBox
	}
	if scale == "canvas" || boxed && (fit == argumentlist.Contain || fit == argumentlist.Cover) {
		c.Position = anchor
	}
}

func (p *parser) encoding() {
	c := &p.config
	c.Format = params.Choice(&p.Set, "format", formats)
	quality, given := p.integer("quality", func(n int) bool { return n >= 0 && n <= 100 })
	if given && c.Format != argumentlist.PNG && c.Format != argumentlist.GIF && c.Format != argumentlist.TIFF {
		c.Quality = max(quality, 1)
	}
	// libvips cannot write 4:2:2, so that gets the next better one.
	c.Subsampling = params.Choice(&p.Set, "subsampling", map[string]int{"444": 444, "422": 444, "420": 420})
	background, _ := params.Get(&p.Set, "bgcolor", params.Color)
	params.SetBackground(c, background)
}

func (p *parser) orientation(rotate, flip string) plan.Orientation {
	degrees, _ := p.integer(rotate, func(n int) bool { return n%90 == 0 })
	axes := params.Choice(&p.Set, flip, map[string][2]bool{
		"none": {}, "x": {true, false}, "h": {true, false}, "y": {false, true}, "v": {false, true}, "xy": {true, true}, "both": {true, true},
	})
	return plan.Orientation{Quarters: degrees / 90}.Then(plan.Flipped(axes[0], axes[1]))
}
