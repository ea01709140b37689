package render

import (
	"math"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/canvas"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// A drawing is an SVG, or one page of a PDF.
type drawing struct {
	// paint fills a canvas with an area, which is given in pixels of the stored size.
	paint func(target *canvas.Canvas, area plan.Area) error
	// leastScale is the number of pixels, for each stored one, below which the library draws thin lines too thick.
	leastScale float64
}

const (
	// mostOversampled bounds the pixels that are drawn only to be shrunk.
	mostOversampled = 6_000_000
	// cairoRange is how far from the canvas a point may lie, in pixels. Cairo has 23 bits for that.
	cairoRange = 8_000_000
)

// wholePixels rounds the size of a drawing, and keeps it within 32 bits.
func wholePixels(width, height float64) plan.Size {
	side := func(length float64) int { return int(min(max(math.Round(length), 1), 1e9)) }
	return plan.Size{W: side(width), H: side(height)}
}

// openDrawing gives readHeader the bands and the pages of a drawing. Its pixels come from draw.
func openDrawing(s *Source, scope *vips.Scope, _ loadRequest) vips.Image {
	pixel, err := scope.NewPixels(plan.Size{W: 1, H: 1}, 4)
	if err != nil {
		return scope.Fail(err)
	}
	clear(pixel.Samples())
	return scope.Wrap(pixel).WithInt("n-pages", s.Pages)
}

// draw rasterises the part of an SVG or PDF that a resize needs, and no more, however large the whole is.
func (s *Source) draw(scope *vips.Scope, resize vips.Resize) vips.Image {
	size := s.sizeToDraw(resize)
	pixels, err := scope.NewPixels(size, 4)
	if err != nil {
		return scope.Fail(err)
	}
	err = canvas.Paint(pixels.Samples(), size, func(target *canvas.Canvas) error { return s.drawing.paint(target, resize.From) })
	if err != nil {
		return scope.Fail(err)
	}
	drawn := scope.Wrap(pixels)
	if !s.Alpha {
		drawn = drawn.Slice(0, 3)
	}
	if size == resize.To {
		return drawn
	}

	rest := vips.Resize{From: plan.Rect{Size: size}.Area(), To: resize.To, Kernel: argumentlist.Lanczos3}
	pyramid, err := scope.NewPyramid(vips.NewLayout(size, drawn.Bands(), 1).Serving([]vips.Resize{rest}))
	if err != nil {
		return scope.Fail(err)
	}
	if err := pyramid.Fill(drawn); err != nil {
		return scope.Fail(err)
	}
	return scope.Resample(pyramid, 0, rest)
}

// sizeToDraw is the size that is wanted, unless thin lines need a multiple of it or cairo cannot reach it.
func (s *Source) sizeToDraw(resize vips.Resize) plan.Size {
	from, to := resize.From, resize.To
	needed := math.Ceil(s.drawing.leastScale * max(from.W/float64(to.W), from.H/float64(to.H)))
	affordable := math.Floor(math.Sqrt(mostOversampled / float64(to.Pixels())))
	factor := max(min(needed, affordable), 1)
	return wholePixels(
		min(float64(to.W)*factor, canvas.LongestSide, cairoRange*from.W/float64(s.Stored.W)),
		min(float64(to.H)*factor, canvas.LongestSide, cairoRange*from.H/float64(s.Stored.H)),
	)
}

// inUnits converts an area of the stored size to a drawing's own, which need not be whole.
func (s *Source) inUnits(area plan.Area, width, height float64) plan.Area {
	across, down := width/float64(s.Stored.W), height/float64(s.Stored.H)
	return plan.Area{X: area.X * across, Y: area.Y * down, W: area.W * across, H: area.H * down}
}
