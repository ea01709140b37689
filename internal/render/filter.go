package render

import (
	"cmp"
	"math"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func (v *variant) median(image vips.Image) vips.Image {
	if v.Median < 2 {
		return image
	}
	return image.Median(plan.Size{W: min(v.Median, image.Size().W), H: min(v.Median, image.Size().H)})
}

func (v *variant) blur(image vips.Image) vips.Image {
	if v.Blur == 0 {
		return image
	}
	return blurred(computed(image), v.Blur)
}

// computed runs the steps so far. libvips is lazy, and would repeat them each time that a later step reads a pixel again.
func computed(image vips.Image) vips.Image {
	pixels, err := image.Pixels()
	if err != nil {
		return image.Scope().Fail(err)
	}
	return image.Scope().Wrap(pixels)
}

func gaussian(image vips.Image, sigma float64) vips.Image {
	return image.Op("gaussblur", vips.Floats("sigma", sigma), vips.Text("precision", "float"))
}

// blurred does a wide blur on a smaller copy, so that its cost does not grow with sigma.
func blurred(image vips.Image, sigma float64) vips.Image {
	const widestDirect = 12
	return premultiplied(image, func(image vips.Image) vips.Image {
		if sigma <= widestDirect {
			return gaussian(image, sigma)
		}
		size, factor := image.Size(), int(math.Ceil(sigma/widestDirect*2))
		small := plan.Size{W: (size.W + factor - 1) / factor, H: (size.H + factor - 1) / factor}
		whole := plan.Size{W: small.W * factor, H: small.H * factor}
		padded := embed(image, plan.Rect{}, whole, vips.Text("extend", "copy"))
		shrunk := padded.Op("shrink", vips.Int("hshrink", factor), vips.Int("vshrink", factor))
		// Without the cache, enlarging would blur each small pixel many times over.
		soft := gaussian(shrunk, sigma/float64(factor)).Op("tilecache", vips.Int("max_tiles", -1))
		return stretched(soft, whole).Crop(plan.Rect{Size: size})
	})
}

// sharpen is an unsharp mask: it adds the difference from a blurred copy, times the amount.
func (v *variant) sharpen(image vips.Image) vips.Image {
	if v.Sharpen == 0 {
		return image
	}
	return premultiplied(image, func(image vips.Image) vips.Image {
		soft := gaussian(image, cmp.Or(v.SharpenSigma, 1)).Linear([]float64{-v.Sharpen}, []float64{0})
		return sum(image.Linear([]float64{1 + v.Sharpen}, []float64{0}), soft)
	})
}
