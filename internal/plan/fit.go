package plan

import (
	"cmp"

	"github.com/offprint-dev/offprint/argumentlist"
)

// fit works out Scaled, Window, Canvas and Placed from Region.
func (p *Plan) fit(c argumentlist.Config) {
	region := p.Region.Size
	box, fit := requestedBox(c, region)
	p.Scaled, p.Canvas = scale(region, box, fit)
	if !c.AllowUpscale {
		p.avoidEnlarging(c.Oversize, box, fit)
	}
	if c.Zoom > 1 {
		p.Scaled = p.Scaled.Scaled(c.Zoom)
	}

	kept := p.Scaled.clampedTo(p.Canvas)
	p.Window = place(kept, p.Scaled, c.Position, 0, 1) // as in sharp, a centred crop cuts its odd pixel from the near side
	if c.FocusX.Set || c.FocusY.Set {
		p.Window.X = around(c.FocusX.Or(0.5), kept.W, p.Scaled.W)
		p.Window.Y = around(c.FocusY.Or(0.5), kept.H, p.Scaled.H)
	}
	byContent := c.Position == argumentlist.Entropy || c.Position == argumentlist.Attention
	p.Seek = byContent && kept != p.Scaled

	p.Canvas = Size{W: p.Canvas.W + 2*c.Pad, H: p.Canvas.H + 2*c.Pad}
	p.Placed = Place(kept, p.Canvas, c.Position, c.Pad)
}

// requestedBox completes the box, less its border, from whatever sides and aspect were given.
func requestedBox(c argumentlist.Config, region Size) (Size, argumentlist.Fit) {
	width := cmp.Or(float64(c.Width), c.WidthShare*float64(region.W))
	height := cmp.Or(float64(c.Height), c.HeightShare*float64(region.H))
	border := float64(2 * c.Pad)
	hasBothSides := width > 0 && height > 0
	if !hasBothSides {
		if c.Aspect == 0 {
			// A box of the picture's own shape is filled, so that rounding never crops or pads.
			return ownShape(region, width, height, border), argumentlist.Fill
		}
		width, height = sidesOfAspect(region, width, height, c.Aspect)
	}
	box := Size{W: side(width - border), H: side(height - border)}
	return box, cmp.Or(c.Fit, argumentlist.Cover)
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

func ownShape(region Size, width, height, border float64) Size {
	switch {
	case width > 0:
		return region.Scaled((width - border) / float64(region.W))
	case height > 0:
		return region.Scaled((height - border) / float64(region.H))
	}
	return region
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
func (p *Plan) avoidEnlarging(rule argumentlist.Oversize, box Size, fit argumentlist.Fit) {
	region := p.Region.Size
	if rule == "" {
		if p.Canvas.exceeds(region) {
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
		p.Scaled, p.Canvas = scale(region, box.clampedTo(region), fit)
	}
}

// around centres a window on a share of the whole, without leaving it.
func around(share float64, window, whole int) int {
	return min(max(int(share*float64(whole)-float64(window)/2+0.5), 0), whole-window)
}
