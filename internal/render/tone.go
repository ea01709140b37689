package render

import (
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func (v *variant) flatten(image vips.Image) vips.Image {
	if !v.Flatten {
		return image
	}
	return flatten(image, v.Background)
}

// grey weighs linear light as sRGB defines it; libvips 8.14's own weights are rounded, and make blue too light.
func grey(color vips.Image) vips.Image {
	if color.Bands() == 1 {
		return color
	}
	luminance := color.To("scrgb").Linear([]float64{3 * 0.2126, 3 * 0.7152, 3 * 0.0722}, []float64{0}).Op("bandmean")
	return luminance.Linear([]float64{1, 1, 1}, []float64{0}).As("scrgb").To("b-w")
}

func (v *variant) grayscale(image vips.Image) vips.Image {
	if !v.Grayscale {
		return image
	}
	return onColor(image, grey)
}

// modulate works in CIE LCh, so that a change of hue leaves lightness alone.
func (v *variant) modulate(image vips.Image) vips.Image {
	brightness, saturation := v.Brightness.Or(1), v.Saturation.Or(1)
	if brightness == 1 && saturation == 1 && v.Hue.Value%360 == 0 {
		return image
	}
	return onColor(image, func(color vips.Image) vips.Image {
		return color.To("lch").Linear([]float64{brightness, saturation, 1}, []float64{0, 0, float64(v.Hue.Value)}).To(color.Space())
	})
}

func (v *variant) contrast(image vips.Image) vips.Image {
	factor := v.Contrast.Or(1)
	if factor == 1 {
		return image
	}
	return onColor(image, func(color vips.Image) vips.Image {
		return color.Linear([]float64{factor}, []float64{127.5 * (1 - factor)}).Rounded()
	})
}

// normalize stretches lightness so that its darkest percent becomes black and its lightest pixel white, which is what sharp does.
func (v *variant) normalize(image vips.Image) vips.Image {
	if !v.Normalize {
		return image
	}
	return onColor(computed(image), func(color vips.Image) vips.Image {
		lab := color.To("lab")
		lightness := lab.Slice(0, 1).Op("cast", vips.Text("format", "uchar"))
		darkest, err := lightness.Percentile(1)
		if err != nil {
			return color.Scope().Fail(err)
		}
		lightest, err := lightness.Max()
		if err != nil {
			return color.Scope().Fail(err)
		}
		lightest = min(lightest+1, 100)
		if lightest-darkest < 2 {
			return color
		}
		gain := 100 / float64(lightest-darkest)
		return lab.Linear([]float64{gain, 1, 1}, []float64{-gain * float64(darkest), 0, 0}).To(color.Space())
	})
}

// tint keeps each pixel's lightness and gives it the colour's chroma: fully at mid-grey, and not at all in black and white.
func (v *variant) tint(image vips.Image) vips.Image {
	if v.Tint == "" {
		return image
	}
	scope, channels := image.Scope(), v.Tint.Channels()
	multiply := func(left, right vips.Image) vips.Image {
		return scope.Call("multiply", vips.With("left", left), vips.With("right", right))
	}
	lightness := scope.Call("identity").As("b-w").To("lab").Slice(0, 1)
	// The product of these two lines is a parabola over lightness, which runs from 0 to 100.
	rising := lightness.Linear([]float64{0.04 * float64(channels[3]) / 255}, []float64{0})
	falling := lightness.Linear([]float64{-0.01}, []float64{1})
	strength := multiply(rising, falling)
	chroma := solid(scope, plan.Size{W: 256, H: 1}, channels).Slice(0, 3).To("lab").Slice(1, 2)
	byGrey := lightness.Join(multiply(chroma, strength)).As("lab").To("srgb")
	return onColor(image, func(color vips.Image) vips.Image { return grey(color).Op("maplut", vips.With("lut", byGrey)) })
}

func (v *variant) invert(image vips.Image) vips.Image {
	if !v.Invert {
		return image
	}
	return onColor(image, func(color vips.Image) vips.Image { return color.Op("invert") })
}

func (v *variant) bitonal(image vips.Image) vips.Image {
	if !v.Bitonal {
		return image
	}
	return grey(flatten(image, v.Background)).Op("relational_const", vips.Text("relational", "moreeq"), vips.Floats("c", 128))
}
