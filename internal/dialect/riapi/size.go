package riapi

import (
	"cmp"
	"math"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect/params"
)

var (
	modes = map[string]argumentlist.Fit{
		"pad":     argumentlist.Contain,
		"boxpad":  argumentlist.Contain,
		"max":     argumentlist.Inside,
		"crop":    argumentlist.Cover,
		"stretch": argumentlist.Fill,
	}
	scales  = map[string]string{"down": "", "downscaleonly": "", "both": "both", "canvas": "canvas", "upscalecanvas": "canvas"}
	anchors = map[string]argumentlist.Position{
		"topleft": argumentlist.NorthWest, "topcenter": argumentlist.North, "topright": argumentlist.NorthEast,
		"middleleft": argumentlist.West, "middlecenter": "", "middleright": argumentlist.East,
		"bottomleft": argumentlist.SouthWest, "bottomcenter": argumentlist.South, "bottomright": argumentlist.SouthEast,
		"center": "", "top": argumentlist.North, "bottom": argumentlist.South, "left": argumentlist.West, "right": argumentlist.East,
	}
)

// size leaves out whatever cannot change the pixels, so that equal requests get equal keys.
func (p *parser) size() {
	config := &p.config
	onlyMaximums := p.sides()
	fit := p.fit(onlyMaximums)
	scale := p.scale()
	anchor := params.Choice(&p.Set, "anchor", anchors)
	focus, hasFocus := params.Get(&p.Set, "center", parseCenter)
	if config.Width == 0 && config.Height == 0 && config.WidthShare == 0 {
		return
	}
	hasBox := cmp.Or(config.Width, config.MaxWidth) != 0 && cmp.Or(config.Height, config.MaxHeight) != 0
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
	if hasFocus && hasBox && fit == argumentlist.Cover {
		config.FocusX = argumentlist.Some(focus.x)
		config.FocusY = argumentlist.Some(focus.y)
		return
	}
	padsOrCrops := hasBox && (fit == argumentlist.Contain || fit == argumentlist.Cover)
	if padsOrCrops || scale == "canvas" {
		config.Position = anchor
	}
}

// sides sets the width and the height, and reports whether maxwidth and maxheight alone gave them.
func (p *parser) sides() (onlyMaximums bool) {
	config := &p.config
	width := cmp.Or(p.side("width"), p.side("w"))
	height := cmp.Or(p.side("height"), p.side("h"))
	maxWidth := p.side("maxwidth")
	maxHeight := p.side("maxheight")
	zoom := p.zoom()
	zoomed := func(side int) int {
		if side == 0 {
			return 0
		}
		return int(min(max(math.Round(float64(side)*zoom), 1), math.MaxInt32))
	}

	if width == 0 && height == 0 {
		config.Width = zoomed(maxWidth)
		config.Height = zoomed(maxHeight)
		if maxWidth == 0 && maxHeight == 0 && zoom != 1 {
			config.WidthShare = zoom
		}
		return true
	}
	config.Width = zoomed(min(width, cmp.Or(maxWidth, width)))
	config.Height = zoomed(min(height, cmp.Or(maxHeight, height)))
	const longestBound = 1 << 16 // what a Config can spell, and more than any format holds
	if width == 0 {
		config.MaxWidth = min(zoomed(maxWidth), longestBound)
	}
	if height == 0 {
		config.MaxHeight = min(zoomed(maxHeight), longestBound)
	}
	return false
}

// side takes 0 for a side that is left out, as sites write it.
func (p *parser) side(name string) int {
	value, _ := p.integer(name, func(n int) bool { return n >= 0 })
	return value
}

// zoom is ImageResizer's name for the density, and dpr is that of its successor.
func (p *parser) zoom() float64 {
	zoom, _ := p.decimal("zoom", 0.001, 100)
	density, _ := p.decimal("dpr", 0.001, 100)
	return cmp.Or(zoom, density, 1)
}

// fit takes the older spellings too: crop=auto, stretch=fill, and maxwidth with maxheight for mode=max.
func (p *parser) fit(onlyMaximums bool) argumentlist.Fit {
	mode := params.Choice(&p.Set, "mode", modes)
	stretch := params.Choice(&p.Set, "stretch", map[string]argumentlist.Fit{"fill": argumentlist.Fill, "proportionally": ""})
	if mode == "" && p.cropsToTheBox() {
		return argumentlist.Cover
	}
	if onlyMaximums {
		return argumentlist.Inside
	}
	return cmp.Or(mode, stretch, argumentlist.Contain)
}

func (p *parser) cropsToTheBox() bool {
	crop, _ := p.Text("crop")
	return strings.EqualFold(crop, "auto")
}

// scale takes ImageProcessor's upscale and mode=boxpad where there is no scale.
func (p *parser) scale() string {
	upscale, _ := p.flag("upscale")
	mode, _ := p.Text("mode")
	if text, _ := p.Text("scale"); text != "" {
		return params.Choice(&p.Set, "scale", scales)
	}
	if strings.EqualFold(mode, "boxpad") {
		return "canvas"
	}
	if upscale {
		return "both"
	}
	return ""
}

type point struct{ x, y float64 }

// parseCenter reads ImageProcessor's focal point, which has the share of the height first.
func parseCenter(text string) (point, bool) {
	shares, ok := decimals(text, 2)
	if !ok || min(shares[0], shares[1]) < 0 || max(shares[0], shares[1]) > 1 {
		return point{}, false
	}
	return point{x: tidy(shares[1]), y: tidy(shares[0])}, true
}
