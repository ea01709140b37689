package render

import (
	"cmp"
	"math"
	"strconv"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func orient(image vips.Image, o plan.Orientation) vips.Image {
	if o.Mirror {
		image = image.Op("flip", vips.Text("direction", "horizontal"))
	}
	if o.Quarters != 0 {
		image = image.Op("rot", vips.Text("angle", "d"+strconv.Itoa(90*o.Quarters)))
	}
	return image
}

func (v *variant) upright(image vips.Image) vips.Image { return orient(image, v.plan.Orientation) }

// smartCrop crops to what looks most interesting. The first frame decides for all, or an animation would jitter.
func (v *variant) smartCrop(image vips.Image) vips.Image {
	if !v.plan.Seek {
		return image
	}
	window := &v.plan.Window
	if !v.windowFound {
		found := mostInteresting(image, window.Size, v.plan.Position)
		if found.Err() != nil {
			return found
		}
		window.X, window.Y = found.Offset()
		v.windowFound = true
	}
	return image.Crop(*window)
}

func mostInteresting(image vips.Image, size plan.Size, measure argumentlist.Position) vips.Image {
	return image.Scope().Call("smartcrop", vips.With("input", flatten(image, "000000").To("srgb")),
		vips.Int("width", size.W), vips.Int("height", size.H), vips.Text("interesting", string(measure)))
}

// surveySide is a multiple of the 32 cells that libvips's attention search divides each side into.
const surveySide = 256

// surveyOf squeezes all that a variant could show into a square, whatever the variant's size.
func surveyOf(p plan.Plan) vips.Resize {
	return vips.Resize{
		From:   p.Orientation.Undo(p.From, p.Oriented),
		To:     plan.Size{W: surveySide, H: surveySide},
		Kernel: argumentlist.Lanczos3,
	}
}

// seekInSurvey places the window as smartCrop does. But where two parts are about as
// interesting, smartCrop may pick one at one size and the other at the next, and this cannot.
func (v *variant) seekInSurvey() error {
	var scope vips.Scope
	defer scope.Close()
	survey := v.upright(v.toSRGB(v.resized(&scope, 0, surveyOf(v.plan))))
	window, scaled := &v.plan.Window, v.plan.Scaled
	small := plan.Size{
		W: max((window.W*surveySide+scaled.W/2)/scaled.W, 1),
		H: max((window.H*surveySide+scaled.H/2)/scaled.H, 1),
	}
	found := mostInteresting(survey, small, v.plan.Position)
	if found.Err() != nil {
		return found.Err()
	}
	x, y := found.Offset()
	window.X = startFromSurvey(x, small.W, window.W, scaled.W)
	window.Y = startFromSurvey(y, small.H, window.H, scaled.H)
	return nil
}

// startFromSurvey carries a window's place along one side over from the survey. A window at an edge stays there.
func startFromSurvey(start, length, window, whole int) int {
	if start == 0 {
		return 0
	}
	if start+length == surveySide {
		return whole - window
	}
	centre := (start + length/2) * whole / surveySide
	return min(max(centre-window/2, 0), whole-window)
}

// spin turns the picture within its frame, enlarged just enough to leave no corner empty.
func (v *variant) spin(image vips.Image) vips.Image {
	if v.Spin == 0 {
		return image
	}
	width, height := float64(image.Size().W), float64(image.Size().H)
	sin, cos := math.Sincos(v.Spin * math.Pi / 180)
	zoom := math.Abs(cos) + math.Abs(sin)*max(width/height, height/width)
	centreX, centreY := (width-1)/2, (height-1)/2
	return image.Op("affine", vips.Floats("matrix", zoom*cos, -zoom*sin, zoom*sin, zoom*cos), vips.Text("interpolate", "bicubic"),
		vips.Floats("idx", -centreX), vips.Floats("idy", -centreY), vips.Floats("odx", centreX), vips.Floats("ody", centreY),
		vips.Floats("oarea", 0, 0, width, height), vips.Text("extend", "copy"))
}

// paddingColor is transparent white unless the Config says otherwise.
func (v *variant) paddingColor() [4]uint8 {
	color := cmp.Or(v.FillColor, v.Background)
	if v.Flatten {
		return matte(color)
	}
	return color.Channels()
}

func embed(image vips.Image, at plan.Rect, canvas plan.Size, extend ...vips.Arg) vips.Image {
	extend = append(extend, vips.Int("x", at.X), vips.Int("y", at.Y), vips.Int("width", canvas.W), vips.Int("height", canvas.H))
	return image.Op("embed", extend...)
}

func onBackground(ink []float64) []vips.Arg {
	return []vips.Arg{vips.Text("extend", "background"), vips.Floats("background", ink...)}
}

func (v *variant) pad(image vips.Image) vips.Image {
	placed, canvas := v.plan.Placed, v.plan.Canvas
	switch {
	case placed.Size == canvas:
		return image
	case v.Fill == "edge":
		return embed(image, placed, canvas, vips.Text("extend", "copy"))
	case v.Fill == "blur":
		return image.Scope().Call("insert",
			vips.With("main", backdrop(image, canvas)),
			vips.With("sub", image),
			vips.Int("x", placed.X),
			vips.Int("y", placed.Y),
		)
	}
	image, ink := widenedFor(image, v.paddingColor())
	return embed(image, placed, canvas, onBackground(ink)...)
}

// backdrop is the middle of the picture, blurred and enlarged to cover the canvas.
func backdrop(image vips.Image, canvas plan.Size) vips.Image {
	middle := plan.Place(canvas.Inside(image.Size()), image.Size(), argumentlist.Center, 0)
	return blurred(stretched(image.Crop(middle), canvas), float64(max(canvas.W, canvas.H))/30+0.3)
}

// stretched is for pictures that are about to be blurred, or just were; others go through Resample.
func stretched(image vips.Image, to plan.Size) vips.Image {
	from := image.Size()
	resized := image.Op("resize",
		vips.Floats("scale", float64(to.W)/float64(from.W)),
		vips.Floats("vscale", float64(to.H)/float64(from.H)),
		vips.Text("kernel", "linear"),
	)
	return embed(resized, plan.Rect{}, to, vips.Text("extend", "copy")) // libvips may round a side the other way
}

func (v *variant) turn(image vips.Image) vips.Image {
	image = orient(image, v.plan.After)
	if v.plan.Angle == 0 {
		return image
	}
	image, ink := widenedFor(image, v.paddingColor())
	turned := image.Op("rotate", vips.Floats("angle", v.plan.Angle), vips.Floats("background", ink...))
	return embed(turned, plan.Place(turned.Size(), v.plan.Output, argumentlist.Center, 0), v.plan.Output, onBackground(ink)...)
}
