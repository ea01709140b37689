package render

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/render/icc"
	"github.com/offprint-dev/offprint/internal/render/isobox"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// A loader names its image's colour space in these fields. Code points, if it sets them, come before a profile.
const (
	profileField   = "icc-profile-data"
	primariesField = "cicp-primaries"
	transferField  = "cicp-transfer"
	peakField      = "cicp-peak" // in candela a square metre
)

// A colorSpace is what a source's samples mean. The zero value is sRGB, or for CMYK a common press.
type colorSpace struct {
	// profile is sound, and is for as many bands as the image has.
	profile []byte
	// hdr, if it is PQ or HLG, stands in place of a profile. Then peak is the brightest light, or zero if the file does not say.
	hdr  icc.CICP
	peak float64
	// narrowRange means that black is 16 and white 235, as in video.
	narrowRange bool
}

// colorSpaceOf finds the colour space of an image with this many bands of colour, however its file names it.
func (s *Source) colorSpaceOf(image vips.Image, bands int) colorSpace {
	if s.Format == "png" {
		return s.pngColorSpace(bands)
	}
	if transfer := image.IntField(transferField, -1); transfer >= 0 {
		code := icc.CICP{Primaries: image.IntField(primariesField, icc.Unspecified), Transfer: transfer}
		return s.fromCodePoints(code, float64(image.IntField(peakField, 0)), bands)
	}
	if profile := image.BlobField(profileField); profile != nil && s.acceptProfile(profile, bands) {
		return s.fromProfile(profile)
	}
	if s.Format == "jp2" {
		return s.jpeg2000ColorSpace(bands)
	}
	if s.Format == "jpg" && bands == 3 && exifNamesAdobeRGB(image) {
		return s.fromSpace(icc.AdobeRGB, bands)
	}
	return colorSpace{}
}

// acceptProfile reports whether a profile can be applied to this many bands, and warns if not.
func (s *Source) acceptProfile(profile []byte, bands int) bool {
	if !icc.IsSound(profile) {
		s.warn("the colour profile is broken, and was ignored")
		return false
	}
	if icc.Bands(profile) != bands {
		kinds := map[int]string{0: "another kind of colour", 1: "grey", 3: "RGB", 4: "CMYK"}
		s.warn(fmt.Sprintf("the colour profile is for %s but the picture is %s, so the profile was ignored",
			kinds[icc.Bands(profile)], kinds[bands]))
		return false
	}
	return true
}

func (s *Source) fromProfile(profile []byte) colorSpace {
	if code := icc.CICPOf(profile); code.IsHDR() {
		s.warnOfToneMapping(code)
	}
	return colorSpace{profile: profile}
}

func (s *Source) fromCodePoints(code icc.CICP, peak float64, bands int) colorSpace {
	space, exact := code.Space()
	if !exact {
		s.warn(fmt.Sprintf("the colour space (CICP primaries %d, transfer %d) is not supported, and was approximated with sRGB",
			code.Primaries, code.Transfer))
	}
	if code.IsHDR() {
		s.warnOfToneMapping(code)
		return colorSpace{hdr: code, peak: peak}
	}
	return s.fromSpace(space, bands)
}

func (s *Source) warnOfToneMapping(code icc.CICP) {
	name := "PQ"
	if code.Transfer == icc.TransferHLG {
		name = "HLG"
	}
	s.warn("the source is HDR (" + name + "), and was tone-mapped to sRGB")
}

func (s *Source) fromSpace(space icc.Space, bands int) colorSpace {
	if space == icc.SRGB || bands == 4 {
		return colorSpace{}
	}
	profile, err := space.Profile(bands)
	if err != nil {
		s.warn("the colour space was ignored: " + err.Error())
		return colorSpace{}
	}
	return colorSpace{profile: profile}
}

// jpeg2000ColorSpace reads the first colr box, which libvips passes over. A bare codestream has none.
func (s *Source) jpeg2000ColorSpace(bands int) colorSpace {
	const byNumber, byPlainProfile, byAnyProfile, byCodePoints = 1, 2, 3, 5
	box := isobox.Find(s.file, "jp2h", "colr")
	if len(box) < 7 {
		return colorSpace{}
	}
	method, content := box[0], box[3:]
	switch method {
	case byNumber:
		return s.jpeg2000NumberedSpace(binary.BigEndian.Uint32(content), bands)
	case byPlainProfile, byAnyProfile:
		if s.acceptProfile(content, bands) {
			return s.fromProfile(slices.Clone(content)) // The header outlives the mapping of the file.
		}
	case byCodePoints:
		code := icc.CICP{Primaries: int(binary.BigEndian.Uint16(content)), Transfer: int(binary.BigEndian.Uint16(content[2:]))}
		return s.fromCodePoints(code, 0, bands)
	}
	return colorSpace{}
}

func (s *Source) jpeg2000NumberedSpace(number uint32, bands int) colorSpace {
	const cmyk, srgb, grey, sYCC, romm = 12, 16, 17, 18, 21
	switch number {
	case cmyk, srgb, grey, sYCC:
		return colorSpace{}
	case romm:
		return s.fromSpace(icc.ROMM, bands)
	}
	s.warn(fmt.Sprintf("the colour space (number %d of JPEG 2000) is not supported, and was taken for sRGB", number))
	return colorSpace{}
}

// exifNamesAdobeRGB knows how cameras mark Adobe RGB without a profile: by the index R03, or by the number 2.
// EXIF's primaries prove nothing, because they stay behind in files that have been converted to sRGB.
func exifNamesAdobeRGB(image vips.Image) bool {
	const srgb, adobeRGB = "1", "2"
	number, _, _ := strings.Cut(image.TextField("exif-ifd2-ColorSpace"), " ")
	if number == srgb {
		return false
	}
	return number == adobeRGB || strings.HasPrefix(image.TextField("exif-ifd4-InteroperabilityIndex"), "R03")
}

// withSRGBIndex changes the index and the number that name Adobe RGB in EXIF to those of sRGB.
// libvips's savers keep both tags whatever they are told.
func withSRGBIndex(exif []byte) []byte {
	// An entry is a tag's number, type and length, in either byte order.
	for _, mark := range []struct{ entry, adobeRGB, srgb string }{
		{entry: "\x00\x01\x00\x02\x00\x00\x00\x04", adobeRGB: "R03\x00", srgb: "R98\x00"},
		{entry: "\x01\x00\x02\x00\x04\x00\x00\x00", adobeRGB: "R03\x00", srgb: "R98\x00"},
		{entry: "\xa0\x01\x00\x03\x00\x00\x00\x01", adobeRGB: "\x00\x02", srgb: "\x00\x01"},
		{entry: "\x01\xa0\x03\x00\x01\x00\x00\x00", adobeRGB: "\x02\x00", srgb: "\x01\x00"},
	} {
		exif = bytes.ReplaceAll(exif, []byte(mark.entry+mark.adobeRGB), []byte(mark.entry+mark.srgb))
	}
	return exif
}
