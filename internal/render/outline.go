package render

import (
	"cmp"
	"math"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// An outline is a rectangle whose corners are quarters of ellipses.
type outline struct {
	plan.Rect
	corners [4]radii // clockwise from the top left
}

type radii struct{ x, y float64 }

// outlineOf shrinks radii that are too large together, as CSS does.
func outlineOf(size plan.Size, radius argumentlist.Radius) outline {
	shape := outline{Rect: plan.Rect{Size: size}}
	width, height := float64(size.W), float64(size.H)
	if radius == argumentlist.Ellipse {
		for i := range shape.corners {
			shape.corners[i] = radii{x: width / 2, y: height / 2}
		}
		return shape
	}
	asked, _ := radius.Corners() // all zero if unset
	factor := 1.0
	for i, side := range []float64{width, height, width, height} {
		if both := float64(asked[i] + asked[(i+1)%4]); both > side {
			factor = min(factor, side/both)
		}
	}
	for i := range asked {
		shape.corners[i] = radii{x: float64(asked[i]) * factor, y: float64(asked[i]) * factor}
	}
	return shape
}

// inset returns the outline that runs inside this one at a distance. It may be empty.
func (o outline) inset(distance int) outline {
	o.X, o.Y = o.X+distance, o.Y+distance
	o.W, o.H = max(o.W-2*distance, 0), max(o.H-2*distance, 0)
	for i, corner := range o.corners {
		o.corners[i] = radii{x: max(corner.x-float64(distance), 0), y: max(corner.y-float64(distance), 0)}
	}
	return o
}

// paint writes, for each pixel of a one-band mask, how much of it lies within the outline.
func (o outline) paint(mask *vips.Pixels) {
	samples := mask.Samples()
	clear(samples)
	for y := o.Y; y < o.Y+o.H; y++ {
		for x := o.X; x < o.X+o.W; x++ {
			samples[y*mask.W+x] = 255
		}
	}
	for i, corner := range o.corners {
		isRight, isBottom := i == 1 || i == 2, i >= 2
		for down := range min(int(math.Ceil(corner.y)), o.H) {
			for across := range min(int(math.Ceil(corner.x)), o.W) {
				covered := corner.coverage(float64(across)+0.5, float64(down)+0.5)
				if covered == 255 {
					break // So is the rest of the row.
				}
				x, y := o.X+across, o.Y+down
				if isRight {
					x = o.X + o.W - 1 - across
				}
				if isBottom {
					y = o.Y + o.H - 1 - down
				}
				samples[y*mask.W+x] = min(samples[y*mask.W+x], covered)
			}
		}
	}
}

// coverage says how much of a pixel lies within the curve. The pixel's middle is measured from the sharp corner.
func (r radii) coverage(across, down float64) uint8 {
	x, y := max(r.x-across, 0)/r.x, max(r.y-down, 0)/r.y
	fromCentre := math.Hypot(x, y) // one on the curve
	if fromCentre == 0 {
		return 255
	}
	// Dividing by the slope makes a distance in pixels of that, which is exact for a circle.
	outside := (fromCentre - 1) * fromCentre / math.Hypot(x/r.x, y/r.y)
	return uint8(math.Round(255 * min(max(0.5-outside, 0), 1)))
}

// mask returns an outline's coverage, which is painted once for all frames.
func (v *variant) mask(image vips.Image, role string, shape outline) vips.Image {
	scope := image.Scope()
	if v.overlays[role] == nil {
		pixels, err := scope.NewPixels(image.Size(), 1)
		if err != nil {
			return scope.Fail(err)
		}
		shape.paint(pixels)
		v.overlays[role] = pixels // the first frame's scope outlives the other frames
	}
	return scope.Wrap(v.overlays[role])
}

// border paints all that lies outside the inner outline. The step that rounds the picture then cuts the outer one.
func (v *variant) border(image vips.Image) vips.Image {
	if v.Border == 0 {
		return image
	}
	inside := v.mask(image, "border", outlineOf(image.Size(), v.Radius).inset(v.Border))
	ink := cmp.Or(v.BorderColor, "000000").Channels()
	alpha := inside.Linear([]float64{-float64(ink[3]) / 255}, []float64{float64(ink[3])}).Rounded()
	line := solid(image.Scope(), image.Size(), ink).Slice(0, 3).Join(alpha).As("srgb")
	return layOver(image, line, "over", plan.Rect{}, argumentlist.Optional[int]{})
}

// round cuts the corners off.
func (v *variant) round(image vips.Image) vips.Image {
	if v.Radius == "" {
		return image
	}
	kept := v.mask(image, "radius", outlineOf(image.Size(), v.Radius))
	image = withAlpha(image)
	colors := image.Bands() - 1
	// What is cut away becomes white too, so that the file neither hides it nor spends bytes on it.
	white := kept.Linear([]float64{0}, []float64{255}).Rounded()
	color := image.Scope().Call("ifthenelse", vips.With("cond", kept), vips.With("in1", image.Slice(0, colors)), vips.With("in2", white))
	alpha := product(image.Slice(colors, 1), kept).Linear([]float64{1.0 / 255}, []float64{0}).Rounded()
	return v.flatten(labelled(color.Join(alpha)))
}
