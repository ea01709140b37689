package render

import (
	"crypto/sha256"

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

func (v *variant) toSRGB(image vips.Image) vips.Image {
	if v.source.Profile == nil {
		return image
	}
	return onColor(image, func(color vips.Image) vips.Image { return applyProfile(color, v.source.Profile) })
}
