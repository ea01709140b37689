package imgix

import (
	"cmp"
	"math"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect/params"
)

var trimModes = map[string]string{"auto": "auto", "color": "color", "colorunlessalpha": "color", "alpha": "alpha"}

// trim reads all its parameters in every mode, so that none is reported as unsupported.
func (p *parser) trim() {
	const usualDifference = 11 // the default of trim-md
	mode := params.Choice(&p.Set, "trim", trimModes)
	tolerance := p.whole("trimtol", 0, 255).Value
	alphaTolerance := p.whole("trimalpha", 0, 255).Value
	difference := p.whole("trimmd", 0, 255).Or(usualDifference)
	p.number("trimsd", 0, math.MaxInt32) // one tolerance stands for both thresholds of trim=auto
	color := p.color("trimcolor")
	config := &p.Config
	switch mode {
	case "auto":
		config.Trim = argumentlist.Some(min(difference*argumentlist.DefaultTrim/usualDifference, 255))
	case "color":
		config.Trim = argumentlist.Some(tolerance)
		config.TrimColor = color
	case "alpha":
		config.Trim = argumentlist.Some(alphaTolerance)
		config.TrimColor = "00000000"
	}
}

var masks = map[string]string{"ellipse": "ellipse", "corners": "corners"}

// corners rounds the picture for a mask, or for a border's outer radius.
func (p *parser) corners() {
	config := &p.Config
	mask := params.Choice(&p.Set, "mask", masks)
	radius, hasRadius := params.Get(&p.Set, "cornerradius", parseRadius)
	borderRadius, _ := params.Get(&p.Set, "borderradius", parseRadius)
	behind := p.color("maskbg")
	switch {
	case mask == "ellipse":
		config.Radius = argumentlist.Ellipse
	case mask == "corners" && !hasRadius:
		config.Radius = p.defaultRadius()
	default:
		config.Radius = cmp.Or(radius, borderRadius)
	}
	if config.Radius != "" {
		params.SetBackground(config, behind)
	}
}

// defaultRadius is a fifth of the shorter side that was asked for, since the source's size is not known yet.
func (p *parser) defaultRadius() argumentlist.Radius {
	width, height := p.Config.Width, p.Config.Height
	shorter := min(cmp.Or(width, height), cmp.Or(height, width))
	if shorter == 0 {
		p.Warn("mask=corners", "needs corner-radius, w or h, and is ignored")
	}
	radius := (shorter + 2) / 5
	return argumentlist.NewRadius([4]int{radius, radius, radius, radius})
}

func parseRadius(text string) (argumentlist.Radius, bool) {
	parts := words(text)
	var corners [4]int
	if len(parts) != 1 && len(parts) != len(corners) {
		return "", false
	}
	for i := range corners {
		radius, ok := parseNumber(parts[i%len(parts)])
		if !ok || radius < 0 {
			return "", false
		}
		corners[i] = int(math.Round(min(radius, longestSide)))
	}
	return argumentlist.NewRadius(corners), true
}

type line struct {
	width int
	color argumentlist.Color
}

// parseBorder reads "WIDTH,COLOUR".
func parseBorder(text string) (line, bool) {
	widthText, colorText, _ := strings.Cut(text, ",")
	width, okWidth := parseNumber(widthText)
	color, okColor := parseColor(strings.TrimSpace(colorText))
	return line{width: int(math.Round(min(width, longestSide))), color: color}, okWidth && okColor && width >= 0
}

func (p *parser) border() {
	border, _ := params.Get(&p.Set, "border", parseBorder)
	if border.width == 0 {
		return
	}
	p.Config.Border = border.width
	if border.color != "000000" { // a Config leaves black, its default, unset
		p.Config.BorderColor = border.color
	}
}
