package svg

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/offprint-dev/offprint/internal/plan"
)

// DefaultWidth and DefaultHeight are what a browser gives a picture without a size.
const (
	DefaultWidth  = 300
	DefaultHeight = 150
)

var (
	lengthSyntax  = regexp.MustCompile(`^([-+]?[\d.]+(?:e[-+]?\d+)?)([a-z]*)$`)
	pixelsPerUnit = map[string]float64{
		"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "q": 96 / 101.6, "pt": 96.0 / 72, "pc": 16,
		"em": 16, "rem": 16, "ex": 8, "ch": 8,
	}
)

// pixels converts a length. One that is relative to the viewport, or no length at all, gives zero.
func pixels(length string) float64 {
	match := lengthSyntax.FindStringSubmatch(strings.ToLower(strings.TrimSpace(length)))
	if match == nil {
		return 0
	}
	number, err := strconv.ParseFloat(match[1], 32)
	if err != nil || number == 0 {
		return 0
	}
	return number * pixelsPerUnit[match[2]]
}

func (d *Document) side(name string) float64 {
	if styled := pixels(d.root.style[name]); styled > 0 {
		return styled
	}
	return max(pixels(d.root.get(name)), 0)
}

// viewBox returns the size of the root's viewBox, if it has a valid one.
func (d *Document) viewBox() (width, height float64, ok bool) {
	numbers := strings.Fields(strings.ReplaceAll(d.root.get("viewBox"), ",", " "))
	if len(numbers) != 4 {
		return 0, 0, false
	}
	width, height = pixels(numbers[2]), pixels(numbers[3])
	return width, height, width > 0 && height > 0
}

func (d *Document) findSize() {
	width, height := d.side("width"), d.side("height")
	boxWidth, boxHeight, hasBox := d.viewBox()
	switch {
	case width > 0 && height > 0:
		if !hasBox {
			d.setViewBox(plan.Area{W: width, H: height})
		}
		d.setSize(width, height)
	case !hasBox:
		return // Only what is drawn can tell.
	case width > 0:
		d.setSize(width, width*boxHeight/boxWidth)
	case height > 0:
		d.setSize(height*boxWidth/boxHeight, height)
	case min(boxWidth, boxHeight) < 16 && (boxWidth != math.Round(boxWidth) || boxHeight != math.Round(boxHeight)):
		// Such units are no pixels, and rounding them would lose the shape.
		scale := DefaultWidth / max(boxWidth, boxHeight)
		d.setSize(boxWidth*scale, boxHeight*scale)
	default:
		d.setSize(boxWidth, boxHeight)
	}
}

// SetInk sizes a document that has no size, so that it shows its origin and all that it paints.
func (d *Document) SetInk(ink plan.Area) {
	if !(ink.W > 0 && ink.H > 0) {
		ink = plan.Area{W: DefaultWidth, H: DefaultHeight}
	}
	const slack = 0.01 // Cairo's measures are a little off.
	box := plan.Area{X: min(math.Floor(ink.X+slack), 0), Y: min(math.Floor(ink.Y+slack), 0)}
	box.W = max(math.Ceil(ink.X+ink.W-slack)-box.X, 1)
	box.H = max(math.Ceil(ink.Y+ink.H-slack)-box.Y, 1)
	if width := d.side("width"); width > 0 {
		box.X, box.W = 0, width
	}
	if height := d.side("height"); height > 0 {
		box.Y, box.H = 0, height
	}
	d.setViewBox(box)
	d.setSize(box.W, box.H)
}

func (d *Document) setViewBox(box plan.Area) {
	d.root.set("viewBox", fmt.Sprintf("%g %g %g %g", box.X, box.Y, box.W, box.H))
}

func (d *Document) setSize(width, height float64) {
	const longestSide = 1e9 // Sizes are stored in 32 bits.
	shrink := min(1, longestSide/max(width, height))
	width, height = width*shrink, height*shrink
	// The picture is stretched to whole pixels. Where that would show, it gets a margin instead.
	wholeWidth, wholeHeight := max(math.Round(width), 1), max(math.Round(height), 1)
	if math.Abs(wholeWidth/wholeHeight*height/width-1) > 0.01 {
		width, height = wholeWidth, wholeHeight
	}
	d.Width, d.Height = width, height
	d.root.set("width", fmt.Sprint(width))
	d.root.set("height", fmt.Sprint(height))
}

// Window returns a document of the given size that shows one area of this one.
func (d *Document) Window(area plan.Area, size plan.Size) []byte {
	const layout = `<svg xmlns="%s" width="%d" height="%d" viewBox="%g %g %g %g" preserveAspectRatio="none" style="%s">%s</svg>`
	// A rule for "svg" must not act twice.
	const neutral = "opacity:1!important;filter:none!important;transform:none!important"
	inner := *d.root
	inner.attributes = slices.Clone(inner.attributes)
	inner.set("x", "0") // These count only once the root is nested.
	inner.set("y", "0")
	inner.set("style", fmt.Sprintf("%s;width:%gpx!important;height:%gpx!important", inner.get("style"), d.Width, d.Height))
	nested := Document{root: &inner}
	return fmt.Appendf(nil, layout, namespace, size.W, size.H, area.X, area.Y, area.W, area.H, neutral, nested.Text())
}
