// Package icc reads and builds colour profiles, through Little CMS, and knows the curves of HDR.
package icc

/*
#cgo pkg-config: lcms2
#include <lcms2.h>

static cmsHTRANSFORM to_rgb_floats(cmsHPROFILE from, cmsHPROFILE to) {
	cmsUInt32Number format = cmsFormatterForColorspaceOfProfile(from, 4, TRUE);
	return cmsCreateTransform(from, format, to, TYPE_RGB_FLT, INTENT_PERCEPTUAL, cmsFLAGS_NOOPTIMIZE);
}
*/
import "C"

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"unsafe"
)

const headerSize = 128

var (
	errBroken     = errors.New("the profile cannot be read")
	errImpossible = errors.New("the primaries span no colour space")
)

// Profile returns a profile of the space, for grey if bands is 1 and otherwise for RGB.
func (s Space) Profile(bands int) ([]byte, error) {
	handle, err := s.open(bands)
	if err != nil {
		return nil, err
	}
	defer C.cmsCloseProfile(handle)
	var size C.cmsUInt32Number
	if C.cmsSaveProfileToMem(handle, nil, &size) == 0 {
		return nil, errImpossible
	}
	profile := make([]byte, size)
	if C.cmsSaveProfileToMem(handle, unsafe.Pointer(&profile[0]), &size) == 0 {
		return nil, errImpossible
	}
	clear(profile[24:36]) // Without the time of its making, one space always gives the same bytes.
	return profile, nil
}

func (s Space) open(bands int) (C.cmsHPROFILE, error) {
	if !s.Primaries.arePossible() {
		return nil, errImpossible
	}
	const powerWithLinearToe = 4
	scale := 1 / (1 + s.Curve.Offset)
	parameters := []C.double{
		C.double(s.Curve.Gamma), C.double(scale), C.double(s.Curve.Offset * scale), C.double(s.Curve.Slope), C.double(s.Curve.Knee),
	}
	curve := C.cmsBuildParametricToneCurve(nil, powerWithLinearToe, &parameters[0])
	if curve == nil {
		return nil, errImpossible
	}
	defer C.cmsFreeToneCurve(curve)

	var handle C.cmsHPROFILE
	if bands == 1 {
		handle = C.cmsCreateGrayProfile(C.cmsD50_xyY(), curve)
	} else {
		white := s.Primaries.White.xyY()
		corners := C.cmsCIExyYTRIPLE{Red: s.Primaries.Red.xyY(), Green: s.Primaries.Green.xyY(), Blue: s.Primaries.Blue.xyY()}
		curves := []*C.cmsToneCurve{curve, curve, curve}
		handle = C.cmsCreateRGBProfile(&white, &corners, &curves[0])
	}
	if handle == nil {
		return nil, errImpossible
	}
	return handle, nil
}

func (p Point) xyY() C.cmsCIExyY { return C.cmsCIExyY{x: C.double(p.X), y: C.double(p.Y), Y: 1} }

// arePossible reports whether white is a mix of all three primaries, which puts it on the same side of each edge of their triangle.
func (p Primaries) arePossible() bool {
	side := func(from, to Point) float64 {
		return (to.X-from.X)*(p.White.Y-from.Y) - (to.Y-from.Y)*(p.White.X-from.X)
	}
	sides := []float64{side(p.Red, p.Green), side(p.Green, p.Blue), side(p.Blue, p.Red)}
	return p.White.Y > 0 && (slices.Min(sides) > 0 || slices.Max(sides) < 0)
}

func open(profile []byte) (C.cmsHPROFILE, error) {
	if len(profile) < headerSize {
		return nil, errBroken
	}
	handle := C.cmsOpenProfileFromMem(unsafe.Pointer(&profile[0]), C.cmsUInt32Number(len(profile)))
	if handle == nil {
		return nil, errBroken
	}
	return handle, nil
}

// toLinearSRGB returns a transform from floats in the profile's space.
func toLinearSRGB(from C.cmsHPROFILE) (C.cmsHTRANSFORM, error) {
	linear, err := Space{Primaries: SRGB.Primaries, Curve: Curve{Gamma: 1, Slope: 1}}.open(3) // The slope keeps negative light.
	if err != nil {
		return nil, err
	}
	defer C.cmsCloseProfile(linear)
	transform := C.to_rgb_floats(from, linear)
	if transform == nil {
		return nil, errBroken
	}
	return transform, nil
}

// Bands returns what a profile says that it is for: 1 for grey, 3 for RGB, 4 for CMYK, and 0 for anything else.
func Bands(profile []byte) int {
	if len(profile) < headerSize {
		return 0
	}
	space := strings.TrimSpace(string(profile[16:20]))
	return map[string]int{"GRAY": 1, "RGB": 3, "CMYK": 4}[space]
}

// IsSound reports whether a profile describes a picture, and leads from it to sRGB.
func IsSound(profile []byte) bool {
	handle, err := open(profile)
	if err != nil {
		return false
	}
	defer C.cmsCloseProfile(handle)
	if class := string(profile[12:16]); class == "link" || class == "abst" || class == "nmcl" {
		return false
	}
	transform, err := toLinearSRGB(handle)
	if err != nil {
		return false
	}
	C.cmsDeleteTransform(transform)
	return true
}

// CICPOf returns the code points in a profile's cicp tag, which is how a profile says that it stands for HDR. Without one they are zero.
func CICPOf(profile []byte) CICP {
	const entrySize, tagSize = 12, 12
	if len(profile) < headerSize+4 {
		return CICP{}
	}
	table := profile[headerSize+4:]
	count := min(int(binary.BigEndian.Uint32(profile[headerSize:])), len(table)/entrySize)
	for entry := range slices.Chunk(table[:count*entrySize], entrySize) {
		at := int(binary.BigEndian.Uint32(entry[4:]))
		if string(entry[:4]) == "cicp" && at+tagSize <= len(profile) {
			return CICP{Primaries: int(profile[at+8]), Transfer: int(profile[at+9])}
		}
	}
	return CICP{}
}

// ShaperOf takes a grey profile, or an RGB one of curves and a matrix, apart. It reports false for any other.
func ShaperOf(profile []byte) (Shaper, bool) {
	handle, err := open(profile)
	if err != nil {
		return Shaper{}, false
	}
	defer C.cmsCloseProfile(handle)
	transform, err := toLinearSRGB(handle)
	if err != nil {
		return Shaper{}, false
	}
	defer C.cmsDeleteTransform(transform)
	if Bands(profile) == 1 {
		return greyShaper(transform), true
	}
	hasTables := C.cmsIsCLUT(handle, C.INTENT_PERCEPTUAL, C.LCMS_USED_AS_INPUT) != 0
	if Bands(profile) != 3 || hasTables || C.cmsIsMatrixShaper(handle) == 0 {
		return Shaper{}, false
	}
	return rgbShaper(transform), true
}

// run converts colours of the given number of bands.
func run(transform C.cmsHTRANSFORM, samples []float32, bands int) [][3]float32 {
	colors := make([][3]float32, len(samples)/bands)
	C.cmsDoTransform(transform, unsafe.Pointer(&samples[0]), unsafe.Pointer(&colors[0]), C.cmsUInt32Number(len(colors)))
	return colors
}

func greyShaper(transform C.cmsHTRANSFORM) Shaper {
	curve := sampled(func(v float64) float64 { return v })
	for i, light := range run(transform, curve, 1) {
		curve[i] = light[1]
	}
	return Shaper{Curves: [3][]float32{curve, curve, curve}, Matrix: [3][3]float32{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}
}

// rgbShaper sends each primary through the transform alone, from dark to bright. The brightest is its column of the matrix.
func rgbShaper(transform C.cmsHTRANSFORM) Shaper {
	var shaper Shaper
	for band := range 3 {
		curve := sampled(func(v float64) float64 { return v })
		ramp := make([]float32, 3*len(curve))
		for i, v := range curve {
			ramp[3*i+band] = v
		}
		lights := run(transform, ramp, 3)
		full := lights[len(lights)-1]
		for i, light := range lights {
			curve[i] = dot(light, full) / dot(full, full)
		}
		shaper.Curves[band] = curve
		for row := range 3 {
			shaper.Matrix[row][band] = full[row]
		}
	}
	return shaper
}

func dot(a, b [3]float32) float32 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
