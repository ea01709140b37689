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

// vibrance scales chroma by a factor that falls to one as a colour becomes vivid.
func (v *variant) vibrance(image vips.Image) vips.Image {
	if v.Vibrance == 0 || image.Bands() < 3 {
		return image
	}
	const vivid = 100 // about the chroma of sRGB's primaries
	return onColor(image, func(color vips.Image) vips.Image {
		lch := color.To("lch")
		chroma := lch.Slice(1, 1)
		shortfall := chroma.Linear([]float64{-1.0 / vivid}, []float64{1})
		// Half the sum of a number and its magnitude is that number, or zero if it is negative.
		dullness := sum(shortfall, shortfall.Op("abs")).Linear([]float64{0.5}, []float64{0})
		factor := product(dullness, dullness).Linear([]float64{v.Vibrance}, []float64{1})
		return lch.Slice(0, 1).Join(product(chroma, factor)).Join(lch.Slice(2, 1)).As("lch").To("srgb")
	})
}

func sum(left, right vips.Image) vips.Image {
	return left.Scope().Call("add", vips.With("left", left), vips.With("right", right))
}

func product(left, right vips.Image) vips.Image {
	return left.Scope().Call("multiply", vips.With("left", left), vips.With("right", right))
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

// duotone shows the picture's greys in the colours between a dark one and a light one.
func (v *variant) duotone(image vips.Image) vips.Image {
	if v.Duotone == "" {
		return image
	}
	darkColor, lightColor := v.Duotone.Colors()
	dark, light := darkColor.Channels(), lightColor.Channels()
	share := float64(v.DuotoneAlpha.Or(100)) / 100
	var slope, offset [3]float64
	for c := range 3 {
		slope[c] = share * (float64(light[c]) - float64(dark[c])) / 255
		offset[c] = share * float64(dark[c])
	}
	return onColor(image, func(color vips.Image) vips.Image {
		toned := grey(color).Linear(slope[:], offset[:])
		return sum(toned, color.Linear([]float64{1 - share}, []float64{0})).Rounded()
	})
}

// tint keeps each pixel's lightness and gives it the colour's chroma: fully at mid-grey, and not at all in black and white.
func (v *variant) tint(image vips.Image) vips.Image {
	if v.Tint == "" {
		return image
	}
	scope, channels := image.Scope(), v.Tint.Channels()
	lightness := scope.Call("identity").As("b-w").To("lab").Slice(0, 1)
	// The product of these two lines is a parabola over lightness, which runs from 0 to 100.
	rising := lightness.Linear([]float64{0.04 * float64(channels[3]) / 255}, []float64{0})
	falling := lightness.Linear([]float64{-0.01}, []float64{1})
	strength := product(rising, falling)
	chroma := solid(scope, plan.Size{W: 256, H: 1}, channels).Slice(0, 3).To("lab").Slice(1, 2)
	byGrey := lightness.Join(product(chroma, strength)).As("lab").To("srgb")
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
