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

const (
	longestSide    = 8192
	highestDensity = 5
)

// A fit is what one value of imgix's "fit" means in a Config.
type fit struct {
	as       argumentlist.Fit // empty stands for Cover, as it does in a Config
	oversize argumentlist.Oversize
	enlarges bool
	fill     string
	onFaces  bool
}

var fills = map[string]string{"solid": "solid", "blur": "blur"}

var fits = map[string]*fit{
	"clip":     {as: argumentlist.Inside, enlarges: true},
	"max":      {as: argumentlist.Inside},
	"crop":     {enlarges: true},
	"facearea": {enlarges: true, onFaces: true},
	"default":  {as: argumentlist.Inside, enlarges: true}, // no value of imgix's, but some sites spell clip so
	"min":      {oversize: argumentlist.ShrinkBox},
	"scale":    {as: argumentlist.Fill, enlarges: true},
	"fill":     {as: argumentlist.Contain, enlarges: true},
	"fillmax":  {as: argumentlist.Contain, oversize: argumentlist.PadBox},
	"clamp":    {as: argumentlist.Contain, enlarges: true, fill: "edge"},
}

// size leaves out whatever cannot change the pixels, so that equal requests get equal keys.
func (p *parser) size() {
	config := &p.Config
	chosen := cmp.Or(params.Choice(&p.Set, "fit", fits), fits["clip"])
	sidesGiven := p.sides(chosen == fits["crop"])
	aspect, _ := params.Get(&p.Set, "ar", parseAspect)
	crop := p.crop(chosen.onFaces)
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
	hasMinimum := config.MinWidth != 0 || config.MinHeight != 0
	hasMaximum := config.MaxWidth != 0 || config.MaxHeight != 0
	resizes := hasBox || sidesGiven == 1 || hasMinimum
	config.AllowUpscale = chosen.enlarges && resizes

	cutsSomething := hasBox || crop.Zoom != 0 || chosen.onFaces || hasMinimum || hasMaximum && sidesGiven == 1
	if crops && cutsSomething {
		config.Zoom = crop.Zoom
		config.Position = crop.Position
		config.FocusX = crop.FocusX
		config.FocusY = crop.FocusY
		config.FaceFallback = crop.FaceFallback
		config.FaceIndex = crop.FaceIndex
		config.FacePad = crop.FacePad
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

// sides sets the width and the height, and returns how many were given. The bounds on them count only if bounded is set.
func (p *parser) sides(bounded bool) (given int) {
	config := &p.Config
	width := p.side("w")
	height := p.side("h")
	density := p.density()
	bound := func(name string) int {
		pixels := p.whole(name, 0, longestSide).Value
		if !bounded || pixels == 0 {
			return 0
		}
		return min(max(int(math.Round(float64(pixels)*density)), 1), longestSide)
	}
	maxWidth, maxHeight := bound("maxw"), bound("maxh")
	minWidth, minHeight := bound("minw"), bound("minh")

	scale := density
	if p.hints.width != 0 { // It is in the device's pixels already. A given box keeps its shape.
		if width < 1 {
			width = max(p.hints.width/density, 1)
		}
		scale = p.hints.width / width
	}
	longest := max(width, height) * scale
	if longest > longestSide {
		p.Warn("w or h", "is more than 8192, and is scaled down")
		scale *= longestSide / longest
	}
	if maxWidth != 0 && width >= 1 {
		scale = min(scale, float64(maxWidth)/width)
	}
	if maxHeight != 0 && height >= 1 {
		scale = min(scale, float64(maxHeight)/height)
	}

	if width != 0 {
		config.Width, config.WidthShare = pixelsOrShare(width, density, scale)
		given++
	} else {
		config.MaxWidth, config.MinWidth = maxWidth, minWidth
	}
	if height != 0 {
		config.Height, config.HeightShare = pixelsOrShare(height, density, scale)
		given++
	} else {
		config.MaxHeight, config.MinHeight = maxHeight, minHeight
	}
	return given
}

// side returns 0 for "auto", which sites write for a side that is to follow from the other.
func (p *parser) side(name string) float64 {
	if text, _ := p.Text(name); strings.EqualFold(text, "auto") {
		return 0
	}
	side, _ := p.number(name, 0, 1e9)
	return side
}

func (p *parser) density() float64 {
	density, _ := p.number("dpr", 0, highestDensity)
	return cmp.Or(p.hints.density, density, 1)
}

// page takes a PDF's page or an animation's frame. The first page is the default, but the first frame is a still.
func (p *parser) page() {
	const most = 100000
	page := p.whole("page", 1, most).Value
	p.Config.Page = p.whole("frame", 1, most).Value
	if page > 1 {
		p.Config.Page = page
	}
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

// crop returns the first strategy of the list that is supported. If that is faces, the next one is its fallback.
// Only the position, the focus, the zoom and the fields for faces are set in the result.
func (p *parser) crop(onFaces bool) argumentlist.Config {
	facePad, _ := p.number("facepad", 1, 10)
	faceIndex := p.whole("faceindex", 1, 1000).Value
	crop, facesFirst := p.strategy()
	if !facesFirst && !onFaces {
		return crop
	}
	if crop.Position != argumentlist.Attention { // a Config leaves Attention, its default, unset
		crop.FaceFallback = cmp.Or(crop.Position, argumentlist.Center)
	}
	crop.Position = argumentlist.Face
	if onFaces {
		crop.FacePad = cmp.Or(facePad, 1)
		crop.FaceIndex = faceIndex
		crop.Zoom = 0
	}
	return crop
}

var sideWords = []string{"top", "bottom", "left", "right", "center", "centre", "middle", "default"}

// strategy returns the first strategy of the list other than faces, or else the list's sides, and whether faces came before it.
func (p *parser) strategy() (crop argumentlist.Config, facesFirst bool) {
	var focus argumentlist.Config
	focus.FocusX.Value, focus.FocusX.Set = p.number("fpx", 0, 1)
	focus.FocusY.Value, focus.FocusY.Set = p.number("fpy", 0, 1)
	zoom, _ := p.number("fpz", 1, 100)
	if zoom > 1 {
		focus.Zoom = zoom
	}
	list, _ := p.Text("crop")
	for _, word := range words(list) {
		switch {
		case word == "faces" || word == "face":
			facesFirst = true
		case word == "focalpoint":
			return focus, facesFirst
		case word == "entropy":
			return argumentlist.Config{Position: argumentlist.Entropy}, facesFirst
		case word == "edges":
			return argumentlist.Config{Position: argumentlist.Attention}, facesFirst
		case !slices.Contains(sideWords, word):
			p.Warn("crop="+word, "is not supported; the next in the list is used")
		}
	}
	return argumentlist.Config{Position: compass(words(list), "", "")}, facesFirst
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
