package render

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/render/icc"
	"github.com/offprint-dev/offprint/internal/render/isobox"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// The same samples, and what they are in sRGB by the published primaries and curves of each space.
var (
	rust         = color.NRGBA{200, 100, 50, 255}
	rustInAdobe  = color.NRGBA{227, 100, 42, 255}
	rustInP3     = color.NRGBA{215, 93, 31, 255}
	rustIn2020   = color.NRGBA{241, 76, 29, 255}
	rustInLinear = color.NRGBA{229, 168, 122, 255}
)

func headerOf(t testing.TB, file []byte) Header {
	t.Helper()
	source, err := Open(Input{File: write(t, file), Limits: testLimits})
	require.NoError(t, err)
	defer source.Close()
	return source.Header
}

func assertWarning(t testing.TB, file []byte, want string) {
	t.Helper()
	assert.Contains(t, fmt.Sprint(headerOf(t, file).Warnings), want)
}

func middleOf(t testing.TB, file []byte) color.NRGBA {
	t.Helper()
	got := render(t, file, "format=png")
	return got.NRGBAAt(got.Rect.Dx()/2, got.Rect.Dy()/2)
}

func colorChunk(name string, data ...[]byte) []byte {
	named := slices.Concat([]byte(name), slices.Concat(data...))
	return slices.Concat(longs(len(named)-4), named, longs(int(crc32.ChecksumIEEE(named))))
}

func withColorChunks(picture image.Image, chunks ...[]byte) []byte {
	const afterHeader = 33
	return slices.Insert(testimage.PNG(picture), afterHeader, slices.Concat(chunks...)...)
}

func profileChunk(t testing.TB, profile []byte) []byte {
	var packed bytes.Buffer
	packer := zlib.NewWriter(&packed)
	_, err := packer.Write(profile)
	require.NoError(t, err)
	require.NoError(t, packer.Close())
	return colorChunk("iCCP", []byte("name\x00\x00"), packed.Bytes())
}

func greyProfile(t testing.TB, gamma float64) []byte {
	profile, err := icc.Space{Primaries: icc.SRGB.Primaries, Curve: icc.Curve{Gamma: gamma}}.Profile(1)
	require.NoError(t, err)
	return profile
}

func withJPEGProfile(jpeg, profile []byte) []byte {
	return withSegment(jpeg, 0xe2, "ICC_PROFILE\x00\x01\x01"+string(profile))
}

func deepSolid(red, green, blue uint16) image.Image {
	picture := image.NewNRGBA64(image.Rect(0, 0, 1, 1))
	picture.SetNRGBA64(0, 0, color.NRGBA64{red, green, blue, 0xffff})
	return picture
}

func TestPNGChunksCountInTheOrderOfBrowsers(t *testing.T) {
	linear, usual, srgb := colorChunk("gAMA", longs(100000)), colorChunk("gAMA", longs(45455)), colorChunk("sRGB", []byte{0})
	p3Corners := colorChunk("cHRM", longs(31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000))
	noCorners := colorChunk("cHRM", make([]byte, 32))
	adobe, bt2020 := profileChunk(t, adobeRGB()), colorChunk("cICP", []byte{9, 13, 0, 1})
	for name, c := range map[string]struct {
		chunks  [][]byte
		want    color.NRGBA
		warning string
	}{
		"gAMA":            {chunks: [][]byte{linear}, want: rustInLinear},
		"gAMA of sRGB":    {chunks: [][]byte{usual}, want: rust},
		"gAMA and cHRM":   {chunks: [][]byte{usual, p3Corners}, want: rustInP3},
		"cHRM alone":      {chunks: [][]byte{p3Corners}, want: rust},
		"sRGB":            {chunks: [][]byte{linear, p3Corners, srgb}, want: rust},
		"iCCP":            {chunks: [][]byte{linear, adobe}, want: rustInAdobe},
		"cICP":            {chunks: [][]byte{linear, adobe, bt2020}, want: rustIn2020},
		"narrow range":    {chunks: [][]byte{colorChunk("cICP", []byte{1, 13, 0, 0})}, want: color.NRGBA{214, 98, 40, 255}},
		"unknown cICP":    {chunks: [][]byte{colorChunk("cICP", []byte{99, 13, 0, 1}), adobe}, want: rustInAdobe, warning: "cICP"},
		"broken iCCP":     {chunks: [][]byte{profileChunk(t, adobeRGB()[:150]), linear}, want: rustInLinear, warning: "broken"},
		"gAMA of zero":    {chunks: [][]byte{colorChunk("gAMA", longs(0))}, want: rust, warning: "gAMA"},
		"senseless cHRM":  {chunks: [][]byte{linear, noCorners}, want: rust, warning: "primaries"},
		"iCCP of no kind": {chunks: [][]byte{profileChunk(t, greyProfile(t, 1))}, want: rust, warning: "for grey"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, picture := range []image.Image{testimage.Solid(8, 8, rust), deepSolid(200*257, 100*257, 50*257)} {
				file := withColorChunks(picture, c.chunks...)
				assertColor(t, c.want, middleOf(t, file), 1)
				assertWarning(t, file, c.warning)
				assert.Equal(t, c.warning == "", len(headerOf(t, file).Warnings) == 0)
			}
		})
	}
}

func TestLinearShadowsOfSixteenBitsAreExact(t *testing.T) {
	linear := colorChunk("gAMA", longs(100000))
	assertColor(t, color.NRGBA{5, 20, 33, 255}, middleOf(t, withColorChunks(deepSolid(100, 458, 1000), linear)), 0)
	grey := image.NewGray16(image.Rect(0, 0, 1, 1))
	grey.SetGray16(0, 0, color.Gray16{458})
	assertColor(t, neutral(20), middleOf(t, withColorChunks(grey, linear)), 0)
}

func TestAGammaOf22IsNotSRGBInTheShadows(t *testing.T) {
	dark := load(t, testimage.Solid(16, 16, neutral(16))).Slice(0, 3)
	rgb, err := icc.Space{Primaries: icc.SRGB.Primaries, Curve: icc.Curve{Gamma: 2.2}}.Profile(3)
	require.NoError(t, err)
	assertColor(t, neutral(7), middleOf(t, withJPEGProfile(save(t, dark, "jpegsave"), rgb)), 1)
	grey := save(t, dark.Slice(0, 1).As("b-w"), "jpegsave")
	assertColor(t, neutral(7), middleOf(t, withJPEGProfile(grey, greyProfile(t, 2.2))), 1)
}

func TestAProfileThatDoesNotFitIsIgnoredWithAWarning(t *testing.T) {
	picture := load(t, testimage.Solid(16, 16, rust)).Slice(0, 3)
	rgb := save(t, picture, "jpegsave", vips.Int("Q", 98))
	grey := save(t, picture.Slice(1, 1).As("b-w"), "jpegsave")
	inks := picture.Op("icc_transform", vips.Text("output_profile", "cmyk"), vips.Text("input_profile", "srgb"))
	cmyk := save(t, inks, "jpegsave", vips.Bool("strip", true))
	noCurves := bytes.ReplaceAll(adobeRGB(), []byte("TRC"), []byte("xxx"))
	for name, c := range map[string]struct {
		jpeg, profile []byte
		warning       string
	}{
		"grey on RGB":  {rgb, greyProfile(t, 1), "for grey but the picture is RGB"},
		"RGB on grey":  {grey, adobeRGB(), "for RGB but the picture is grey"},
		"RGB on CMYK":  {cmyk, adobeRGB(), "for RGB but the picture is CMYK"},
		"cut short":    {rgb, adobeRGB()[:200], "broken"},
		"a few bytes":  {rgb, []byte("icc"), "broken"},
		"missing tags": {rgb, noCurves, "broken"},
	} {
		t.Run(name, func(t *testing.T) {
			file := withJPEGProfile(c.jpeg, c.profile)
			assert.Equal(t, middleOf(t, c.jpeg), middleOf(t, file))
			assertWarning(t, file, c.warning)
		})
	}
	assertWarning(t, cmyk, "common press")
}

func TestHEIFCodePointsCount(t *testing.T) {
	for _, kind := range heifKinds {
		picture := solidItem(t, kind, rust)
		adobe := isobox.Make("colr", []byte("prof"), adobeRGB())
		for name, c := range map[string]struct {
			picture heifItem
			want    color.NRGBA
		}{
			"BT.709":         {picture.with(nclx(kind, 1, 1)), rust},
			"unspecified":    {picture.with(nclx(kind, 2, 2)), rust},
			"Display P3":     {picture.with(nclx(kind, 12, 13)), rustInP3},
			"BT.2020":        {picture.with(nclx(kind, 9, 13)), rustIn2020},
			"linear":         {picture.with(nclx(kind, 1, 8)), rustInLinear},
			"with a profile": {picture.with(nclx(kind, 9, 13), adobe), rustInAdobe},
		} {
			t.Run(kind+" "+name, func(t *testing.T) {
				// The other image must not lend its colour space.
				assertColor(t, c.want, middleOf(t, heifFile(2, picture.with(nclx(kind, 12, 8)), c.picture)), 4)
			})
		}
	}
}

func TestAJPEG2000sProfileCounts(t *testing.T) {
	plain := save(t, load(t, testimage.Solid(32, 32, rust)).Slice(0, 3), "jp2ksave", vips.Bool("lossless", true))
	var file []byte
	for kind, content := range isobox.All(plain) {
		if kind == "jp2h" {
			content = slices.Concat(isobox.Make("ihdr", isobox.Find(content, "ihdr")), isobox.Make("colr", []byte{2, 0, 0}, adobeRGB()))
		}
		file = append(file, isobox.Make(kind, content)...)
	}
	assertColor(t, rust, middleOf(t, plain), 0)
	assertColor(t, rustInAdobe, middleOf(t, file), 1)
}

// withEXIFColorSpace writes the number of the colour space, the interoperability index, and Adobe RGB's primaries.
func withEXIFColorSpace(jpeg []byte, number int, index string) []byte {
	const short, long, ascii, rational = 3, 4, 2, 5
	entry := func(tag, kind, count int, value []byte) []byte {
		return slices.Concat(shorts(tag, kind), longs(count), value)
	}
	indexEntry := entry(1, ascii, 4, []byte(index+"\x00"))
	if index == "" {
		indexEntry = entry(0x1001, long, 1, longs(16)) // the width
	}
	exif := slices.Concat([]byte("Exif\x00\x00MM\x00*"), longs(8),
		shorts(2), entry(0x013f, rational, 6, longs(86)), entry(0x8769, long, 1, longs(38)), longs(0),
		shorts(2), entry(0xa001, short, 1, shorts(number, 0)), entry(0xa005, long, 1, longs(68)), longs(0),
		shorts(1), indexEntry, longs(0),
		longs(64, 100, 33, 100, 21, 100, 71, 100, 15, 100, 6, 100))
	return withSegment(jpeg, 0xe1, string(exif))
}

func TestAdobeRGBThatOnlyEXIFNames(t *testing.T) {
	const uncalibrated = 0xffff
	jpeg := save(t, load(t, testimage.Solid(16, 16, rust)), "jpegsave", vips.Int("Q", 98), vips.Bool("strip", true))
	for name, c := range map[string]struct {
		file []byte
		want color.NRGBA
	}{
		"by the index":      {withEXIFColorSpace(jpeg, uncalibrated, "R03"), rustInAdobe},
		"index replaced":    {withSRGBIndex(withEXIFColorSpace(jpeg, uncalibrated, "R03")), rust},
		"by the number":     {withEXIFColorSpace(jpeg, 2, "R98"), rustInAdobe},
		"primaries alone":   {withEXIFColorSpace(jpeg, uncalibrated, ""), rust},
		"sRGB by number":    {withEXIFColorSpace(jpeg, 1, "R03"), rust},
		"sRGB by the index": {withEXIFColorSpace(jpeg, uncalibrated, "R98"), rust},
		"under a profile":   {withJPEGProfile(withEXIFColorSpace(jpeg, uncalibrated, "R03"), builtInProfile(t, "p3")), rustInP3},
	} {
		t.Run(name, func(t *testing.T) {
			assertColor(t, c.want, middleOf(t, c.file), 3)
			again := render(t, c.file, "format=jpg&quality=98&strip=false").data
			assertColor(t, c.want, middleOf(t, again), 4) // A variant is not converted a second time.
		})
	}
}

// inPQ returns the 16-bit sample of a light in candela a square metre, by SMPTE ST 2084.
func inPQ(light float64) uint16 {
	power := math.Pow(light/10000, 0.1593017578125)
	return uint16(65535*math.Pow((0.8359375+18.8515625*power)/(1+18.6875*power), 78.84375) + 0.5)
}

func TestPQKeepsMiddleTonesAndRollsOffHighlights(t *testing.T) {
	shown := func(red, green, blue float64, more ...[]byte) color.NRGBA {
		more = append(more, colorChunk("cICP", []byte{1, 16, 0, 1}))
		file := withColorChunks(deepSolid(inPQ(red), inPQ(green), inPQ(blue)), more...)
		assertWarning(t, file, "HDR (PQ)")
		return middleOf(t, file)
	}
	assert.Equal(t, black, shown(0, 0, 0))
	assertColor(t, neutral(118), shown(36.5, 36.5, 36.5), 1) // 18% of reference white
	assertColor(t, neutral(229), shown(203, 203, 203), 2)
	assert.Greater(t, shown(500, 500, 500).R, shown(300, 300, 300).R)
	assert.Equal(t, white, shown(1000, 1000, 1000))
	assertColor(t, color.NRGBA{255, 188, 0, 255}, shown(4000, 2000, 0), 1) // The hue outlasts the peak.

	peak := func(light int) []byte { return colorChunk("cLLI", longs(light*10000, 0)) }
	assert.Equal(t, white, shown(203, 203, 203, peak(203)))
	assert.Less(t, shown(1000, 1000, 1000, peak(10000)).R, uint8(254))
}

func TestHDRIsToneMappedHoweverItIsNamed(t *testing.T) {
	// The profile's first tag is given over to the code points.
	tagged := bytes.Replace(adobeRGB(), []byte("wtpt"), []byte("cicp"), 1)
	copy(tagged[binary.BigEndian.Uint32(tagged[136:]):], "cicp\x00\x00\x00\x00\x09\x10\x00\x01")
	const pqGrey, hlgGrey = 105, 97 // 36.5 and 26 candela, which are sRGB's 118 and 100
	for name, c := range map[string]struct {
		file    []byte
		want    uint8
		warning string
	}{
		"AVIF":    {heifFile(1, solidItem(t, "av01", neutral(pqGrey)).with(nclx("av01", 9, 16))), 118, "PQ"},
		"HEIC":    {heifFile(1, solidItem(t, "hvc1", neutral(hlgGrey)).with(nclx("hvc1", 9, 18))), 100, "HLG"},
		"profile": {withJPEGProfile(testimage.JPEG(testimage.Solid(16, 16, neutral(pqGrey))), tagged), 118, "PQ"},
	} {
		t.Run(name, func(t *testing.T) {
			assertColor(t, neutral(c.want), middleOf(t, c.file), 3)
			assertWarning(t, c.file, c.warning)
		})
	}
}

func TestAGainMapJPEGGivesItsSDRPicture(t *testing.T) {
	xmp := "http://ns.adobe.com/xap/1.0/\x00" + `<a xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"/>`
	base := testimage.JPEG(testimage.Solid(32, 32, rust))
	gains := withSegment(testimage.JPEG(testimage.Solid(8, 8, white)), 0xe1, xmp)
	assert.Equal(t, middleOf(t, base), middleOf(t, slices.Concat(withSegment(base, 0xe1, xmp), gains)))
}
