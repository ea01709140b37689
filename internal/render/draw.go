package render

import (
	"math"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/canvas"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// draw rasterises the part of an SVG or PDF that a resize needs, at the size that it needs.
func (s *Source) draw(scope *vips.Scope, resize vips.Resize) vips.Image {
	const cairoSide = 32000
	from, to := resize.From, resize.To
	scale := min(
		max(float64(to.W)/from.W, float64(to.H)/from.H),
		math.Sqrt(float64(4*to.Pixels()+4e6)/(from.W*from.H)), // a stretch must not draw far more than it keeps
		cairoSide/float64(max(s.Stored.W, s.Stored.H)),
	)
	scale = max(scale, 1/float64(min(s.Stored.W, s.Stored.H)))
	drawn, _ := s.toWorkingSpace(s.load(scope, loadRequest{page: s.input.Page, scale: scale}))
	size := drawn.Size()
	across, down := float64(size.W)/float64(s.Stored.W), float64(size.H)/float64(s.Stored.H)
	from = plan.Area{X: from.X * across, Y: from.Y * down, W: from.W * across, H: from.H * down}

	part := plan.Rect{X: int(from.X), Y: int(from.Y)}
	part.W = min(int(from.W)+2, size.W-part.X) // the area may cut through a pixel at either end
	part.H = min(int(from.H)+2, size.H-part.Y)
	from.X -= float64(part.X)
	from.Y -= float64(part.Y)
	resize.From = from

	pyramid, err := scope.NewPyramid(vips.NewLayout(part.Size, drawn.Bands(), 1))
	if err != nil {
		return scope.Fail(err)
	}
	if err := pyramid.Fill(drawn.Crop(part)); err != nil {
		return scope.Fail(s.damaged(err))
	}
	return scope.Resample(pyramid, 0, resize)
}

// A drawing is an SVG, or one page of a PDF.
type drawing struct {
	// paint fills a canvas with an area, which is given in pixels of the stored size.
	paint func(target *canvas.Canvas, area plan.Area) error
	// leastScale is the number of pixels, for each stored one, below which the library draws thin lines too thick.
	leastScale float64
}
