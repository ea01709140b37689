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
	p.Seek = kept != p.Scaled && (c.Position == argumentlist.Entropy || c.Position == argumentlist.Attention)

	p.Canvas = Size{p.Canvas.W + 2*c.Pad, p.Canvas.H + 2*c.Pad}
	p.Placed = Place(kept, p.Canvas, c.Position, c.Pad)
}

// requestedBox completes the box, less its border, from whatever sides and aspect were given.
func requestedBox(c argumentlist.Config, region Size) (Size, argumentlist.Fit) {
	width := cmp.Or(float64(c.Width), c.WidthShare*float64(region.W))
	height := cmp.Or(float64(c.Height), c.HeightShare*float64(region.H))
	border, own := float64(2*c.Pad), float64(region.W)/float64(region.H)
	switch {
	case width > 0 && height > 0:
	case c.Aspect == 0:
		// A box of the picture's own shape is filled, so that rounding never crops or pads.
		return ownShape(region, width, height, border), argumentlist.Fill
	case width > 0:
		height = width / c.Aspect
	case height > 0:
		width = height * c.Aspect
	case c.Aspect > own:
		width, height = float64(region.W), float64(region.W)/c.Aspect
	default:
		width, height = float64(region.H)*c.Aspect, float64(region.H)
	}
	return Size{side(width - border), side(height - border)}, cmp.Or(c.Fit, argumentlist.Cover)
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

func (p *Plan) avoidEnlarging(rule argumentlist.Oversize, box Size, fit argumentlist.Fit) {
	region := p.Region.Size
	switch {
	case rule == "":
		if p.Canvas.exceeds(region) {
			p.Scaled, p.Canvas = region, region
		}
	case !p.Scaled.exceeds(region):
	case rule == argumentlist.PadBox:
		p.Scaled = p.Scaled.clampedTo(region)
	case rule == argumentlist.ShrinkBox:
		p.Scaled, p.Canvas = region, p.Canvas.Inside(region)
	case rule == argumentlist.ClampBox:
		p.Scaled, p.Canvas = scale(region, box.clampedTo(region), fit)
	}
}

// around centres a window on a share of the whole, without leaving it.
func around(share float64, window, whole int) int {
	return min(max(int(share*float64(whole)-float64(window)/2+0.5), 0), whole-window)
}
