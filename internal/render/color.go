package render

import (
	"crypto/sha256"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

const profileField = "icc-profile-data"

// toWorkingSpace returns 8-bit grey or RGB with at most an alpha band, and
// the profile, if any, that must still be applied to make it sRGB.
func (s *Source) toWorkingSpace(image vips.Image) (vips.Image, []byte) {
	space, bands := image.Space(), 3
	switch {
	case space == "cmyk":
		bands = 4
	case space == "labq":
		image = image.To("srgb")
	case image.Bands() < 3:
		bands = 1
	}
	color, profile := image.Slice(0, bands), s.profileOf(image)
	plain := space != "lab" && space != "labs" && space != "labq" && space != "scrgb"
	switch {
	case space == "cmyk":
		color, profile = applyProfile(color, profile), nil
	case !plain:
		color, profile = color.To("srgb"), nil
	case profile == nil || isSRGB(profile, bands):
		color, profile = toBytes(color), nil
	case color.SampleType() == "ushort": // converting only after the cut to 8 bits would band
		color, profile = applyProfile(labelled(color), profile), nil
	case s.Frames > 1: // once for all frames, not once for each
		color, profile = applyProfile(labelled(toBytes(color)), profile), nil
	default:
		color = toBytes(color)
	}
	if image.Bands() > bands && s.Format != "pdf" { // a page is drawn on opaque paper
		color = color.Join(toBytes(image.Slice(bands, 1)))
	}
	return color, profile
}

func (s *Source) profileOf(image vips.Image) []byte {
	profile := image.BlobField(profileField)
	if profile == nil && s.loader.name == "heifload" && declaresDisplayP3(s.file) {
		profile, _ = image.Scope().Bytes("profile_load", "profile", vips.Text("name", "p3"))
	}
	return profile
}

// fullScale is the sample value that means white, or opaque.
var fullScale = map[string]float64{
	"char":   127,
	"ushort": 65535,
	"short":  32767,
	"uint":   1<<32 - 1,
	"int":    1<<31 - 1,
	"float":  1,
	"double": 1,
}

func toBytes(image vips.Image) vips.Image {
	if white, deep := fullScale[image.SampleType()]; deep {
		return image.Op("linear", vips.Floats("a", 255/white), vips.Floats("b", 0.5), vips.Bool("uchar", true))
	}
	return image
}

// labelled names the colour space after the bands and the depth, which operations on bands leave stale.
func labelled(image vips.Image) vips.Image {
	isGrey := image.Bands() < 3
	is16Bit := image.SampleType() == "ushort"
	switch {
	case isGrey && is16Bit:
		return image.As("grey16")
	case isGrey:
		return image.As("b-w")
	case is16Bit:
		return image.As("rgb16")
	default:
		return image.As("srgb")
	}
}

// applyProfile converts colour without alpha to sRGB. CMYK with no usable
// profile goes through libvips's built-in press profile. Grey stays one band.
func applyProfile(color vips.Image, profile []byte) vips.Image {
	args := []vips.Arg{
		vips.Text("output_profile", "srgb"),
		vips.Bool("embedded", true),
		vips.Text("intent", "perceptual"),
		vips.Int("depth", 8),
	}
	if color.Bands() == 4 {
		args = append(args, vips.Text("input_profile", "cmyk"))
	}
	converted := color.WithBlob(profileField, profile).Op("icc_transform", args...)
	if color.Bands() == 1 {
		return converted.Slice(1, 1).As("b-w")
	}
	return converted
}

type profileKey struct {
	digest [sha256.Size]byte
	bands  int
}

// srgbVerdicts remembers what isSRGB found, since most sources carry one of a few profiles.
var srgbVerdicts = map[profileKey]bool{}

// isSRGB tries a profile on a spread of colours, since its name proves
// nothing. One that cannot be applied counts as sRGB, as it does in browsers.
func isSRGB(profile []byte, bands int) bool {
	key := profileKey{digest: sha256.Sum256(profile), bands: bands}
	if verdict, known := srgbVerdicts[key]; known {
		return verdict
	}
	var scope vips.Scope
	defer scope.Close()
	const levels, spacing = 6, 51 // of each channel, from 0 to 255
	probe, err := scope.NewPixels(plan.Size{W: levels * levels * levels, H: 1}, bands)
	if err != nil {
		return false
	}
	for i := range probe.W {
		rgb := []byte{byte(i % levels * spacing), byte(i / levels % levels * spacing), byte(i / levels / levels * spacing)}
		copy(probe.Samples()[i*bands:(i+1)*bands], rgb)
	}
	converted, err := applyProfile(scope.Wrap(probe), profile).Pixels()
	verdict := err != nil || nearlyEqual(converted.Samples(), probe.Samples())
	srgbVerdicts[key] = verdict
	return verdict
}

func nearlyEqual(samples, others []byte) bool {
	const tolerance = 3
	for i, sample := range samples {
		difference := int(sample) - int(others[i])
		if max(difference, -difference) > tolerance {
			return false
		}
	}
	return true
}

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
