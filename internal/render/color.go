package render

import (
	"crypto/sha256"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/icc"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// toWorkingSpace returns 8-bit grey or RGB with at most an alpha band, and
// the profile, if any, that must still be applied to make it sRGB.
func (s *Source) toWorkingSpace(image vips.Image) (vips.Image, []byte) {
	if image.Err() != nil {
		return image, nil
	}
	space, bands := image.Space(), 3
	switch {
	case space == "cmyk":
		bands = 4
	case space == "labq":
		image = image.To("srgb")
	case image.Bands() < 3:
		bands = 1
	}
	color := image.Slice(0, bands)
	var profile []byte
	switch space {
	case "cmyk":
		color = s.fromInks(color)
	case "lab", "labs", "labq", "scrgb":
		color = color.To("srgb")
	default:
		color, profile = s.fromLight(color)
	}
	if image.Bands() > bands && s.Format != "pdf" { // a page is drawn on opaque paper
		color = color.Join(toBytes(image.Slice(bands, 1)))
	}
	return color, profile
}

// fromInks converts CMYK to sRGB.
func (s *Source) fromInks(color vips.Image) vips.Image {
	profile := s.colorSpaceOf(color, 4).profile
	if profile != nil {
		return applyProfile(color, profile)
	}
	s.warn("the CMYK source has no usable profile, so its colours are those of a common press")
	return color.Op("icc_transform", append(toSRGBArgs(), vips.Text("input_profile", "cmyk"))...)
}

// fromLight makes bytes of grey or RGB, and returns the profile that is left for after shrinking.
func (s *Source) fromLight(color vips.Image) (vips.Image, []byte) {
	space := s.colorSpaceOf(color, color.Bands())
	if space.narrowRange {
		color = toFullRange(color)
	}
	isDeep := color.SampleType() == "ushort"
	if !isDeep {
		color = toBytes(color)
	}
	switch {
	case space.hdr.IsHDR():
		return toneMap(color, space.hdr, space.peak), nil
	case space.profile == nil || isSRGB(space.profile):
		return toBytes(color), nil
	case isDeep: // converting only after the cut to 8 bits would band
		return applyProfile(labelled(color), space.profile), nil
	case s.Frames > 1: // once for all frames, not once for each
		return applyProfile(labelled(color), space.profile), nil
	default:
		return color, space.profile
	}
}

// toFullRange stretches the range of video, from 16 to 235 in 8 bits, over all values.
func toFullRange(color vips.Image) vips.Image {
	black, span, white := 16.0, 219.0, 255.0
	if color.SampleType() == "ushort" {
		black, span, white = 16*256, 219*256, 65535
	}
	stretched := color.Linear([]float64{white / span}, []float64{0.5 - black*white/span})
	return stretched.Op("cast", vips.Text("format", color.SampleType()))
}

func toneMap(color vips.Image, code icc.CICP, peak float64) vips.Image {
	shaper, err := icc.ToneMapper(code, peak)
	if err != nil {
		return color.Scope().Fail(err)
	}
	return color.Shape(shaper)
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

func toSRGBArgs() []vips.Arg {
	return []vips.Arg{vips.Text("output_profile", "srgb"), vips.Text("intent", "perceptual"), vips.Int("depth", 8)}
}

// applyProfile converts colour without alpha to 8-bit sRGB. Grey stays one band.
func applyProfile(color vips.Image, profile []byte) vips.Image {
	if code := icc.CICPOf(profile); code.IsHDR() && color.Bands() != 4 {
		return toneMap(color, code, 0)
	}
	// Little CMS is exact for RGB in 8 bits. For the rest it interpolates, and misses dark tones by many levels.
	if color.Bands() == 1 || color.SampleType() == "ushort" {
		if shaper, ok := icc.ShaperOf(profile); ok {
			return color.Shape(shaper)
		}
	}
	return color.WithBlob(profileField, profile).Op("icc_transform", append(toSRGBArgs(), vips.Bool("embedded", true))...)
}

// srgbVerdicts remembers what isSRGB found, since most sources carry one of a few profiles.
var srgbVerdicts = map[[sha256.Size]byte]bool{}

const mostVerdicts = 1000

// isSRGB tries a grey or RGB profile on a spread of colours, since its name proves nothing.
func isSRGB(profile []byte) bool {
	digest := sha256.Sum256(profile)
	if verdict, known := srgbVerdicts[digest]; known {
		return verdict
	}
	var scope vips.Scope
	defer scope.Close()
	bands := icc.Bands(profile)
	colors := probeColors()
	probe, err := scope.NewPixels(plan.Size{W: len(colors), H: 1}, bands)
	if err != nil {
		return false
	}
	for i, rgb := range colors {
		copy(probe.Samples()[i*bands:], rgb[:bands])
	}
	converted, err := applyProfile(scope.Wrap(probe), profile).Pixels()
	if err != nil {
		return false
	}
	if len(srgbVerdicts) >= mostVerdicts {
		clear(srgbVerdicts)
	}
	srgbVerdicts[digest] = nearlyEqual(converted.Samples(), probe.Samples())
	return srgbVerdicts[digest]
}

// probeColors has every grey beside a coarse cube, because a gamma of 2.2 differs from sRGB only in the shadows.
func probeColors() [][3]byte {
	const levels, spacing = 6, 51 // of each channel, from 0 to 255
	var colors [][3]byte
	for i := range levels * levels * levels {
		red, green, blue := i%levels, i/levels%levels, i/levels/levels
		colors = append(colors, [3]byte{byte(red * spacing), byte(green * spacing), byte(blue * spacing)})
	}
	for grey := range 256 {
		colors = append(colors, [3]byte{byte(grey), byte(grey), byte(grey)})
	}
	return colors
}

func nearlyEqual(samples, others []byte) bool {
	const tolerance = 3
	if len(samples) != len(others) {
		return false
	}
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
