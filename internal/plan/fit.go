package plan

import (
	"cmp"
	"fmt"
	"math"

	"github.com/offprint-dev/offprint/argumentlist"
)

// A box is the size that a Config asks for, less its padding, and how the picture is to meet it.
type box struct {
	Size
	fit argumentlist.Fit
	// ownShape means that the box follows the picture's shape. It is then filled, so that rounding never crops or pads.
	ownShape bool
}

// fit works out Scaled, Canvas and the size of Window.
func (p *Plan) fit(c argumentlist.Config) {
	asked := requestedBox(c, p.From).bounded(c)
	p.Scaled, p.Canvas = scale(p.From.shape(), asked.Size, asked.fit)
	if !c.AllowUpscale {
		p.avoidEnlarging(c.Oversize, asked)
	}
	if c.Zoom > 1 {
		p.Scaled = p.Scaled.Scaled(c.Zoom)
	}
	p.Window.Size = p.Scaled.clampedTo(p.Canvas)
	p.Canvas = Size{W: p.Canvas.W + 2*c.Pad, H: p.Canvas.H + 2*c.Pad}
}

// placeWindow says which part of Scaled is kept, and where it lies on the canvas.
func (p *Plan) placeWindow(c argumentlist.Config, faces []Area) {
	kept := p.Window.Size
	p.Position = c.Position
	if c.Position == argumentlist.Face && len(faces) == 0 {
		p.Position = cmp.Or(c.FaceFallback, argumentlist.Attention)
	}
	p.Placed = Place(kept, p.Canvas, p.Position, c.Pad)
	if p.Position == argumentlist.Face {
		p.frameFaces(c, faces)
		return
	}

	p.Window = place(kept, p.Scaled, p.Position, 0, 1) // as in sharp, a centred crop cuts its odd pixel from the near side
	if c.FocusX.Set || c.FocusY.Set {
		p.Window.X = around(c.FocusX.Or(0.5), kept.W, p.Scaled.W)
		p.Window.Y = around(c.FocusY.Or(0.5), kept.H, p.Scaled.H)
	}
	byContent := p.Position == argumentlist.Entropy || p.Position == argumentlist.Attention
	isOpen := byContent && kept != p.Scaled
	p.Survey = isOpen && c.Position == argumentlist.Face
	p.Seek = isOpen && !p.Survey
}

// requestedBox completes the box from whatever sides and aspect were given.
func requestedBox(c argumentlist.Config, from Area) box {
	region := from.Rounded().Size
	width := cmp.Or(float64(c.Width), c.WidthShare*float64(region.W))
	height := cmp.Or(float64(c.Height), c.HeightShare*float64(region.H))
	border := float64(2 * c.Pad)
	hasBothSides := width > 0 && height > 0
	if !hasBothSides {
		if c.Aspect == 0 {
			return box{Size: ownShape(from, width, height, border), fit: argumentlist.Fill, ownShape: true}
		}
		width, height = sidesOfAspect(region, width, height, c.Aspect)
	}
	return box{Size: Size{W: side(width - border), H: side(height - border)}, fit: cmp.Or(c.Fit, argumentlist.Cover)}
}

// bounded holds the sides that were not given to their minimums and maximums.
func (b box) bounded(c argumentlist.Config) box {
	lessPadding := func(length int) int { return max(length-2*c.Pad, 1) }
	least := Size{W: lessPadding(c.MinWidth), H: lessPadding(c.MinHeight)}
	most := Size{W: lessPadding(cmp.Or(c.MaxWidth, math.MaxInt)), H: lessPadding(cmp.Or(c.MaxHeight, math.MaxInt))}
	widthIsFree := c.Width == 0 && c.WidthShare == 0
	heightIsFree := c.Height == 0 && c.HeightShare == 0
	if widthIsFree && heightIsFree && b.exceeds(most) {
		b.Size = b.Inside(most)
	}

	size := b.Size
	if widthIsFree {
		size.W = min(max(size.W, least.W), most.W)
	}
	if heightIsFree {
		size.H = min(max(size.H, least.H), most.H)
	}
	if size == b.Size {
		return b
	}
	return box{Size: size, fit: cmp.Or(c.Fit, argumentlist.Cover)}
}

// sidesOfAspect derives the missing side. Without either, it returns the largest box of that aspect within the region.
func sidesOfAspect(region Size, width, height, aspect float64) (float64, float64) {
	switch {
	case width > 0:
		return width, width / aspect
	case height > 0:
		return height * aspect, height
	case aspect > float64(region.W)/float64(region.H):
		return float64(region.W), float64(region.W) / aspect
	default:
		return float64(region.H) * aspect, float64(region.H)
	}
}

func ownShape(from Area, width, height, border float64) Size {
	shape := from.shape()
	switch {
	case width > 0:
		return shape.Scaled((width - border) / float64(shape.W))
	case height > 0:
		return shape.Scaled((height - border) / float64(shape.H))
	}
	return from.Rounded().Size
}

func scale(region, box Size, fit argumentlist.Fit) (scaled, canvas Size) {
	switch fit {
	case argumentlist.Contain:
		return region.Inside(box), box
	case argumentlist.Inside:
		return region.Inside(box), region.Inside(box)
	case argumentlist.Outside:
		return region.Outside(box), region.Outside(box)
	case argumentlist.Cover:
		return region.Outside(box), box
	default:
		return box, box
	}
}

// avoidEnlarging applies the rule for a box that is larger than the region.
func (p *Plan) avoidEnlarging(rule argumentlist.Oversize, asked box) {
	region := p.From.Rounded().Size
	if rule == "" {
		if p.Canvas.exceeds(region) {
			p.warnOfLostShape(region, asked)
			p.Scaled = region
			p.Canvas = region
		}
		return
	}
	if !p.Scaled.exceeds(region) {
		return
	}
	switch rule {
	case argumentlist.PadBox:
		p.Scaled = p.Scaled.clampedTo(region)
	case argumentlist.ShrinkBox:
		p.Scaled = region
		p.Canvas = p.Canvas.Inside(region)
	case argumentlist.ClampBox:
		p.Scaled, p.Canvas = scale(region, asked.clampedTo(region), asked.fit)
	}
}

// warnOfLostShape speaks up when a picture that is too small comes back in its own shape, and another was asked for.
func (p *Plan) warnOfLostShape(region Size, asked box) {
	hasThatShape := asked.Inside(region) == region
	if asked.ownShape || hasThatShape {
		return
	}
	var advice string
	switch asked.fit {
	case argumentlist.Cover:
		advice = "cropped; add oversize=shrink for the largest crop of that shape, or allowUpscale to enlarge it"
	case argumentlist.Contain:
		advice = "padded; add oversize=pad to pad it as it is, or allowUpscale to enlarge it"
	case argumentlist.Fill:
		advice = "stretched; add allowUpscale to enlarge it"
	default:
		return // The other fits keep the picture's shape in any case.
	}
	p.Warnings = append(p.Warnings,
		fmt.Sprintf("the %dx%d picture is too small for %dx%d, so it was not %s", region.W, region.H, asked.W, asked.H, advice))
}

// around centres a window on a share of the whole, without leaving it.
func around(share float64, window, whole int) int {
	return min(max(int(share*float64(whole)-float64(window)/2+0.5), 0), whole-window)
}
