package imgix

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect/params"
	"github.com/offprint-dev/offprint/internal/plan"
)

const longestSide = 8192

// A fit has Cover as its zero value, as a Config does.
type fit struct {
	as       argumentlist.Fit
	oversize argumentlist.Oversize
	enlarges bool
	fill     string
}

var fits = map[string]*fit{
	"clip":    {as: argumentlist.Inside, enlarges: true},
	"max":     {as: argumentlist.Inside},
	"crop":    {enlarges: true},
	"min":     {oversize: argumentlist.ShrinkBox},
	"scale":   {as: argumentlist.Fill, enlarges: true},
	"fill":    {as: argumentlist.Contain, enlarges: true},
	"fillmax": {as: argumentlist.Contain, oversize: argumentlist.PadBox},
	"clamp":   {as: argumentlist.Contain, enlarges: true, fill: "edge"},
}

// size leaves out whatever cannot change the pixels, so that equal requests get equal keys.
func (p *parser) size() {
	c := &p.Config
	sides := p.sides()
	chosen := cmp.Or(params.Choice(&p.Set, "fit", fits), fits["clip"])
	aspect, _ := params.Get(&p.Set, "ar", parseAspect)
	crop, fill := p.crop(), params.Choice(&p.Set, "fill", map[string]string{"solid": "solid", "blur": "blur"})
	fillColor := p.color("fillcolor")
	c.Region, _ = params.Get(&p.Set, "rect", parseRect)
	c.Pad = p.whole("pad", 0, longestSide/2).Value

	crops, pads := chosen.as == "", chosen.as == argumentlist.Contain
	if aspect != 0 && sides < 2 && (crops || pads) {
		c.Aspect = aspect
	}
	boxed := sides == 2 || c.Aspect != 0
	c.AllowUpscale = chosen.enlarges && (boxed || sides == 1)
	if crops {
		c.Zoom = crop.Zoom
		if boxed || c.Zoom != 0 {
			c.Position, c.FocusX, c.FocusY = crop.Position, crop.FocusX, crop.FocusY
		}
	}
	if !boxed {
		return
	}
	c.Fit, c.Oversize, c.Fill = chosen.as, chosen.oversize, chosen.fill
	switch {
	case !pads || c.Fill != "":
	case fill == "blur":
		c.Fill = fill
	case fill == "solid":
		c.FillColor = cmp.Or(fillColor, "ffffff")
	default:
		c.FillColor = fillColor
	}
}

// sides sets the width and the height, and returns how many were given.
func (p *parser) sides() (given int) {
	width, _ := p.number("w", 0, 1e9)
	height, _ := p.number("h", 0, 1e9)
	density, _ := p.number("dpr", 0, 5)
	density = cmp.Or(density, 1)
	scale := density
	if longest := max(width, height) * density; longest > longestSide {
		p.Warn("w or h", "is more than 8192, and is scaled down")
		scale *= longestSide / longest
	}
	set := func(value float64, pixels *int, share *float64) {
		switch {
		case value == 0:
			return
		case value < 1:
			*share = tidy(value * density)
		default:
			*pixels = max(int(math.Round(value*scale)), 1)
		}
		given++
	}
	set(width, &p.Config.Width, &p.Config.WidthShare)
	set(height, &p.Config.Height, &p.Config.HeightShare)
	return given
}

func parseAspect(text string) (float64, bool) {
	across, down, _ := strings.Cut(text, ":")
	width, okWidth := parseNumber(across)
	height, okHeight := parseNumber(cmp.Or(down, "1"))
	aspect := width / height
	return aspect, okWidth && okHeight && width > 0 && aspect >= 0.0001 && aspect <= 10000
}

func parseRect(text string) (argumentlist.Region, bool) {
	box, _, ok := argumentlist.Region("pct:" + strings.ReplaceAll(text, " ", "")).Box() // only percentages may have fractions
	region := argumentlist.Region(fmt.Sprintf("%.0f,%.0f,%.0f,%.0f", box[0], box[1], box[2], box[3]))
	_, _, hasArea := region.Box()
	return region, ok && hasArea
}

// compass reads words such as "top" and "left". An axis that they leave out takes the given default.
func compass(words []string, vertical, horizontal string) argumentlist.Position {
	verticals := map[string]string{"top": "north", "middle": "", "bottom": "south"}
	horizontals := map[string]string{"left": "west", "center": "", "right": "east"}
	for _, word := range words {
		if point, ok := verticals[word]; ok {
			vertical = point
		} else if point, ok := horizontals[word]; ok {
			horizontal = point
		}
	}
	return argumentlist.Position(vertical + horizontal)
}

// crop returns the first strategy of the list that is supported, or else the list's sides.
func (p *parser) crop() argumentlist.Config {
	var focus argumentlist.Config
	focus.FocusX.Value, focus.FocusX.Set = p.number("fpx", 0, 1)
	focus.FocusY.Value, focus.FocusY.Set = p.number("fpy", 0, 1)
	if zoom, _ := p.number("fpz", 1, 100); zoom > 1 {
		focus.Zoom = zoom
	}
	list, _ := p.Text("crop")
	for _, word := range words(list) {
		switch {
		case word == "focalpoint":
			return focus
		case word == "entropy":
			return argumentlist.Config{Position: argumentlist.Entropy}
		case word == "edges":
			return argumentlist.Config{Position: argumentlist.Attention}
		case !slices.Contains([]string{"top", "bottom", "left", "right", "center", "middle"}, word):
			p.Warn("crop="+word, "is not supported; the next in the list is used")
		}
	}
	return argumentlist.Config{Position: compass(words(list), "", "")}
}

var orientations = map[string]int{"0": 0, "1": 1, "2": 2, "3": 3, "4": 4, "5": 5, "6": 6, "7": 7, "8": 8, "90": 6, "180": 3, "270": 8}

func (p *parser) orientation() {
	c := &p.Config
	c.Orient = params.Choice(&p.Set, "orient", orientations)
	counterClockwise, _ := p.number("rot", -360, 360)
	c.Spin = tidy(math.Mod(720-counterClockwise, 360))

	axes := params.Choice(&p.Set, "flip", map[string][2]bool{"h": {true, false}, "v": {false, true}, "hv": {true, true}, "vh": {true, true}})
	if c.Region == "" && c.Position == "" && !c.FocusX.Set && !c.FocusY.Set {
		c.Flop, c.Flip = axes[0], axes[1]
		return
	}
	// A rectangle or a focus is meant on the picture as it is, so the flip has to come last.
	flipped := plan.Flipped(axes[0], axes[1])
	c.Mirror, c.Turn = flipped.Mirror, float64(90*flipped.Quarters)
}
