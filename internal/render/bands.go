package render

import (
	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func hasAlpha(image vips.Image) bool { return image.Bands()%2 == 0 }

// onColor changes the colour bands, and leaves alpha as it is.
func onColor(image vips.Image, change func(vips.Image) vips.Image) vips.Image {
	if !hasAlpha(image) {
		return labelled(change(image))
	}
	last := image.Bands() - 1
	return labelled(change(image.Slice(0, last)).Join(image.Slice(last, 1)))
}

// premultiplied runs a filter so that the colour of clear pixels cannot bleed into their neighbours.
func premultiplied(image vips.Image, filter func(vips.Image) vips.Image) vips.Image {
	if !hasAlpha(image) {
		return filter(image).Rounded()
	}
	return filter(image.Op("premultiply")).Op("unpremultiply").Rounded()
}

func withAlpha(image vips.Image) vips.Image {
	if hasAlpha(image) {
		return image
	}
	return image.Op("bandjoin_const", vips.Floats("c", 255))
}

// widenedFor gives an image the bands that it needs to show a colour, and returns the colour in those bands.
func widenedFor(image vips.Image, color [4]uint8) (vips.Image, []float64) {
	if image.Bands() < 3 && (color[0] != color[1] || color[1] != color[2]) {
		image = image.To("srgb")
	}
	if color[3] < 255 {
		image = withAlpha(image)
	}
	r, g, b, a := float64(color[0]), float64(color[1]), float64(color[2]), float64(color[3])
	switch image.Bands() {
	case 1:
		return image, []float64{r}
	case 2:
		return image, []float64{r, a}
	case 3:
		return image, []float64{r, g, b}
	default:
		return image, []float64{r, g, b, a}
	}
}

// matte is a colour as it looks on white.
func matte(color argumentlist.Color) [4]uint8 {
	channels := color.Channels()
	alpha := int(channels[3])
	for c := range 3 {
		channels[c] = uint8((int(channels[c])*alpha + 255*(255-alpha) + 127) / 255)
	}
	channels[3] = 255
	return channels
}

func flatten(image vips.Image, background argumentlist.Color) vips.Image {
	if !hasAlpha(image) {
		return image
	}
	image, ink := widenedFor(image, matte(background))
	return image.Op("flatten", vips.Floats("background", ink[:len(ink)-1]...))
}

// solid returns an sRGB image with alpha in one colour.
func solid(scope *vips.Scope, size plan.Size, color [4]uint8) vips.Image {
	black := scope.Call("black", vips.Int("width", size.W), vips.Int("height", size.H))
	offset := vips.Floats("b", float64(color[0]), float64(color[1]), float64(color[2]), float64(color[3]))
	return black.Op("linear", vips.Floats("a", 1), offset, vips.Bool("uchar", true)).As("srgb")
}
