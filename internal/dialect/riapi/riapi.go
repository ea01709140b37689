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

func (p *parser) side(name string) int {
	value, _ := p.integer(name, func(n int) bool { return n > 0 })
	return value
}

var (
	modes = map[string]argumentlist.Fit{
		"pad":     argumentlist.Contain,
		"max":     argumentlist.Inside,
		"crop":    argumentlist.Cover,
		"stretch": argumentlist.Fill,
	}
	flips = map[string]params.Flip{
		"none": {},
		"x":    {LeftRight: true},
		"h":    {LeftRight: true},
		"y":    {UpsideDown: true},
		"v":    {UpsideDown: true},
		"xy":   {LeftRight: true, UpsideDown: true},
		"both": {LeftRight: true, UpsideDown: true},
	}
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
	config := &p.config
	config.Width = cmp.Or(p.side("width"), p.side("w"))
	config.Height = cmp.Or(p.side("height"), p.side("h"))
	fit := params.Choice(&p.Set, "mode", modes)
	scale := params.Choice(&p.Set, "scale", scales)
	anchor := params.Choice(&p.Set, "anchor", anchors)
	if config.Width == 0 && config.Height == 0 { // ImageResizer's older spelling of mode=max
		config.Width = p.side("maxwidth")
		config.Height = p.side("maxheight")
		fit = argumentlist.Inside
	}
	if config.Width == 0 && config.Height == 0 {
		return
	}
	hasBox := config.Width != 0 && config.Height != 0
	fit = cmp.Or(fit, argumentlist.Contain)
	if hasBox && fit != argumentlist.Cover { // a Config leaves Cover, its default, unset
		config.Fit = fit
	}
	switch {
	case scale == "both":
		config.AllowUpscale = true
	case scale == "canvas":
		config.Oversize = argumentlist.PadBox
	case hasBox && fit != argumentlist.Inside:
		config.Oversize = argumentlist.ClampBox
	}
	padsOrCrops := hasBox && (fit == argumentlist.Contain || fit == argumentlist.Cover)
	if padsOrCrops || scale == "canvas" {
		config.Position = anchor
	}
}

func (p *parser) encoding() {
	config := &p.config
	config.Format = params.Choice(&p.Set, "format", formats)
	quality, given := p.integer("quality", func(n int) bool { return n >= 0 && n <= 100 })
	hasNoQuality := config.Format == argumentlist.PNG || config.Format == argumentlist.GIF || config.Format == argumentlist.TIFF
	if given && !hasNoQuality {
		config.Quality = max(quality, 1)
	}
	// libvips cannot write 4:2:2, so that gets the next better one.
	config.Subsampling = params.Choice(&p.Set, "subsampling", map[string]int{"444": 444, "422": 444, "420": 420})
	background, _ := params.Get(&p.Set, "bgcolor", params.Color)
	params.SetBackground(config, background)
}

func (p *parser) orientation(rotateName, flipName string) plan.Orientation {
	degrees, _ := p.integer(rotateName, func(n int) bool { return n%90 == 0 })
	flip := params.Choice(&p.Set, flipName, flips)
	rotated := plan.Orientation{Quarters: degrees / 90}
	return rotated.Then(plan.Flipped(flip.LeftRight, flip.UpsideDown))
}
