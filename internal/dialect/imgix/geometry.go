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

// A fit is what one value of imgix's "fit" means in a Config.
type fit struct {
	as       argumentlist.Fit // empty stands for Cover, as it does in a Config
	oversize argumentlist.Oversize
	enlarges bool
	fill     string
}

var fills = map[string]string{"solid": "solid", "blur": "blur"}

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
	config := &p.Config
	sidesGiven := p.sides()
	chosen := cmp.Or(params.Choice(&p.Set, "fit", fits), fits["clip"])
	aspect, _ := params.Get(&p.Set, "ar", parseAspect)
	crop := p.crop()
	fill := params.Choice(&p.Set, "fill", fills)
	fillColor := p.color("fillcolor")
	config.Region, _ = params.Get(&p.Set, "rect", parseRect)
	config.Pad = p.whole("pad", 0, longestSide/2).Value

	crops := chosen.as == ""
	pads := chosen.as == argumentlist.Contain
	changesShape := crops || pads
	if changesShape && sidesGiven < 2 {
		config.Aspect = aspect
	}
	hasBox := sidesGiven == 2 || config.Aspect != 0
	resizes := hasBox || sidesGiven == 1
	config.AllowUpscale = chosen.enlarges && resizes

	cutsSomething := hasBox || crop.Zoom != 0
	if crops && cutsSomething {
		config.Zoom = crop.Zoom
		config.Position = crop.Position
		config.FocusX = crop.FocusX
		config.FocusY = crop.FocusY
	}
	if !hasBox {
		return
	}
	config.Fit = chosen.as
	config.Oversize = chosen.oversize
	config.Fill = chosen.fill
	if !pads || chosen.fill != "" {
		return
	}
	switch fill {
	case "blur":
		config.Fill = fill
	case "solid":
		config.FillColor = cmp.Or(fillColor, "ffffff")
	default:
		config.FillColor = fillColor
	}
}

// sides sets the width and the height, and returns how many were given.
func (p *parser) sides() (given int) {
	width, _ := p.number("w", 0, 1e9)
	height, _ := p.number("h", 0, 1e9)
	density, _ := p.number("dpr", 0, 5)
	density = cmp.Or(density, 1)
	scale := density
	longest := max(width, height) * density
	if longest > longestSide {
		p.Warn("w or h", "is more than 8192, and is scaled down")
		scale *= longestSide / longest
	}
	if width != 0 {
		p.Config.Width, p.Config.WidthShare = pixelsOrShare(width, density, scale)
		given++
	}
	if height != 0 {
		p.Config.Height, p.Config.HeightShare = pixelsOrShare(height, density, scale)
		given++
	}
	return given
}

// pixelsOrShare reads a side. Below 1 it is a share of the source's side, and otherwise a number of pixels.
func pixelsOrShare(side, density, scale float64) (pixels int, share float64) {
	if side < 1 {
		return 0, tidy(side * density)
	}
	return max(int(math.Round(side*scale)), 1), 0
}

func parseAspect(text string) (float64, bool) {
	across, down, _ := strings.Cut(text, ":")
	width, okWidth := parseNumber(across)
	height, okHeight := parseNumber(cmp.Or(down, "1"))
	aspect := width / height
	return aspect, okWidth && okHeight && width > 0 && aspect >= 0.0001 && aspect <= 10000
}

func parseRect(text string) (argumentlist.Region, bool) {
	// The numbers are pixels, but they may have fractions, which Box allows only in percentages.
	withFractions := argumentlist.Region("pct:" + strings.ReplaceAll(text, " ", ""))
	box, _, ok := withFractions.Box()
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
// Only the position, the focus and the zoom of the result are set.
func (p *parser) crop() argumentlist.Config {
	var focus argumentlist.Config
	focus.FocusX.Value, focus.FocusX.Set = p.number("fpx", 0, 1)
	focus.FocusY.Value, focus.FocusY.Set = p.number("fpy", 0, 1)
	zoom, _ := p.number("fpz", 1, 100)
	if zoom > 1 {
		focus.Zoom = zoom
	}
	list, _ := p.Text("crop")
	for _, word := range words(list) {
		isSide := slices.Contains([]string{"top", "bottom", "left", "right", "center", "middle"}, word)
		switch {
		case word == "focalpoint":
			return focus
		case word == "entropy":
			return argumentlist.Config{Position: argumentlist.Entropy}
		case word == "edges":
			return argumentlist.Config{Position: argumentlist.Attention}
		case !isSide:
			p.Warn("crop="+word, "is not supported; the next in the list is used")
		}
	}
	return argumentlist.Config{Position: compass(words(list), "", "")}
}

// orientations maps EXIF codes, and degrees clockwise, to EXIF codes.
var orientations = map[string]int{"0": 0, "1": 1, "2": 2, "3": 3, "4": 4, "5": 5, "6": 6, "7": 7, "8": 8, "90": 6, "180": 3, "270": 8}

var flips = map[string]params.Flip{
	"h":  {LeftRight: true},
	"v":  {UpsideDown: true},
	"hv": {LeftRight: true, UpsideDown: true},
	"vh": {LeftRight: true, UpsideDown: true},
}

func (p *parser) orientation() {
	config := &p.Config
	config.Orient = params.Choice(&p.Set, "orient", orientations)
	counterClockwise, _ := p.number("rot", -360, 360)
	config.Spin = tidy(math.Mod(720-counterClockwise, 360))

	flip := params.Choice(&p.Set, "flip", flips)
	picksAPart := config.Region != "" || config.Position != "" || config.FocusX.Set || config.FocusY.Set
	if !picksAPart {
		config.Flop = flip.LeftRight
		config.Flip = flip.UpsideDown
		return
	}
	// A rectangle or a focus refers to the unflipped picture, so the flip has to come after the crop.
	flipped := plan.Flipped(flip.LeftRight, flip.UpsideDown)
	config.Mirror = flipped.Mirror
	config.Turn = float64(90 * flipped.Quarters)
}
