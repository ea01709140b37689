package render

import (
	"image"
	"image/color"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func TestCMYKBecomesSRGB(t *testing.T) {
	brick := color.NRGBA{180, 90, 70, 255} // inside the press's gamut
	inks := load(t, testimage.Solid(32, 32, brick)).Op("icc_transform", vips.Text("output_profile", "cmyk"),
		vips.Text("input_profile", "srgb"), vips.Text("intent", "perceptual"))
	// The way back depends on the version of libvips, whose newer sRGB profile has Little CMS deepen the press's black.
	converted, err := inks.Op("icc_transform", vips.Text("output_profile", "srgb"), vips.Text("intent", "perceptual")).Pixels()
	require.NoError(t, err)
	want := toNRGBA(converted).NRGBAAt(16, 16)
	assertColor(t, brick, want, 16)
	for name, file := range map[string][]byte{
		"JPEG with a profile": save(t, inks, "jpegsave"), "JPEG without": save(t, inks, "jpegsave", vips.Bool("strip", true)),
		"TIFF": save(t, inks, "tiffsave"),
	} {
		t.Run(name, func(t *testing.T) {
			got := render(t, file, "format=jpg&strip=false")
			assert.Equal(t, "srgb", got.header.Space())
			assert.Nil(t, got.header.BlobField(profileField))
			assertColor(t, want, got.NRGBAAt(16, 16), 3)
		})
	}
}

// The expected colours follow from the published primaries of each space.
func TestWideGamutIsConvertedBeforeItsProfileIsDropped(t *testing.T) {
	for name, c := range map[string]struct {
		profile []byte
		want    color.NRGBA
	}{
		"Adobe RGB": {adobeRGB(), color.NRGBA{227, 100, 42, 255}}, "Display P3": {builtInProfile(t, "p3"), color.NRGBA{215, 93, 31, 255}},
	} {
		tagged := load(t, testimage.Solid(64, 64, color.NRGBA{200, 100, 50, 255})).WithBlob(profileField, c.profile)
		for format, file := range map[string][]byte{
			"jpg": save(t, tagged, "jpegsave", vips.Int("Q", 98)), "png": save(t, tagged, "pngsave"),
			"alpha": save(t, withAlpha(tagged), "pngsave"),
			"16-bit": save(t, tagged.Linear([]float64{257}, []float64{0}).Op("cast", vips.Text("format", "ushort")).As("rgb16"),
				"tiffsave"),
		} {
			t.Run(name+" "+format, func(t *testing.T) {
				got := render(t, file, "w=20&format=png")
				assertColor(t, c.want, got.NRGBAAt(10, 10), 3)
				assert.Nil(t, got.header.BlobField(profileField))
			})
		}
	}
}

func TestUntaggedAndSRGBPixelsAreLeftAlone(t *testing.T) {
	picture := testimage.Paint(64, 64, func(x, y int) color.NRGBA { return color.NRGBA{uint8(4 * x), uint8(4 * y), uint8(x * y), 255} })
	for name, profile := range map[string][]byte{"untagged": nil, "sRGB": builtInProfile(t, "srgb"),
		"broken profile": []byte(strings.Repeat("x", 200))} {
		file := save(t, load(t, picture).WithBlob(profileField, profile), "webpsave", vips.Bool("lossless", true))
		assert.Equal(t, picture.Pix, render(t, file, "format=png").Pix, name)
	}
}

func TestWhatWasClearIsNotBlack(t *testing.T) {
	dark := color.NRGBA{60, 60, 60, 255}
	picture := load(t, testimage.Paint(64, 32, func(x, _ int) color.NRGBA { return []color.NRGBA{dark, {}}[x/32] }))
	for name, source := range map[string]vips.Image{"RGBA": picture, "RGBA16": picture.To("rgb16"), "grey": picture.To("b-w"),
		"grey16": picture.To("grey16")} {
		depth := 8
		if strings.HasSuffix(name, "16") {
			depth = 16
		}
		file := save(t, source, "pngsave", vips.Int("bitdepth", depth))
		t.Run(name, func(t *testing.T) {
			render(t, file, "format=jpg").assertQuadrants(t, 3, dark, white)
			render(t, file, "format=jpg&background=000").assertQuadrants(t, 3, dark, black)
			render(t, file, "format=jpg&background=dc1e1e").assertQuadrants(t, 4, dark, red)
			render(t, file, "format=png&flatten").assertQuadrants(t, 1, dark, white)
			assert.Zero(t, render(t, file, "format=webp").NRGBAAt(48, 16).A)
		})
	}
}

func TestFlattenWithoutAlphaChangesNothing(t *testing.T) {
	picture := quadrants(40, 40)
	assert.Equal(t, picture.Pix, render(t, testimage.PNG(picture), "flatten&background=000").Pix)
}

func TestClearPixelsLeaveNoHalo(t *testing.T) {
	ring := testimage.PNG(testimage.Paint(400, 400, func(x, y int) color.NRGBA {
		if radius := math.Hypot(float64(x-200), float64(y-200)); radius > 120 && radius < 160 {
			return white
		}
		return color.NRGBA{}
	}))
	for _, query := range []string{"w=37", "w=300", "w=100&blur=3", "blur=30", "w=100&rotate=30", "w=100&rotate=30&background=0000",
		"w=100&spin=30", "w=100&sharpen=2"} {
		got, darkest := render(t, ring, query), uint8(255)
		for i := 0; i < len(got.Pix); i += 4 {
			if got.Pix[i+3] > 16 {
				darkest = min(darkest, got.Pix[i])
			}
		}
		assert.GreaterOrEqual(t, darkest, uint8(250), query)
	}
}

func TestSixteenBitsAreScaledNotClipped(t *testing.T) {
	deep := image.NewNRGBA64(image.Rect(0, 0, 8, 8))
	grey := image.NewGray16(deep.Rect)
	for i := range 64 {
		deep.SetNRGBA64(i%8, i/8, color.NRGBA64{0x8080, 0x4040, 0xc0c0, 0x8080})
		grey.SetGray16(i%8, i/8, color.Gray16{0x4040})
	}
	assertColor(t, color.NRGBA{128, 64, 192, 128}, render(t, testimage.PNG(deep), "w=4").NRGBAAt(2, 2), 1)
	assertColor(t, color.NRGBA{64, 64, 64, 255}, render(t, testimage.PNG(grey), "w=4").NRGBAAt(2, 2), 0)
}

var outputFormats = []string{"jpg", "png", "webp", "avif", "heic", "tiff", "gif", "jp2", "pdf"}

func TestNoFormatLeaksTheLocation(t *testing.T) {
	file := fromCamera(testimage.JPEG(quadrants(128, 128)), 1)
	assert.Contains(t, decode(t, file).header.Fields(), "exif-ifd3-GPSMapDatum", "the input must have GPS")
	for _, format := range outputFormats {
		for _, saver := range []string{"", "&effort=2"} { // through bimg, and through libvips
			got := render(t, file, "format="+format+saver)
			assert.NotContains(t, string(got.data), secret, format)
			for _, field := range got.header.Fields() {
				assert.NotRegexp(t, "exif|xmp|iptc", field, format)
			}
		}
	}
}

func TestKeptMetadataHasNoStaleOrientationOrProfile(t *testing.T) {
	tagged := withSegment(testimage.JPEG(stored(quadrants(128, 96), 6)), 0xe2, "ICC_PROFILE\x00\x01\x01"+string(adobeRGB()))
	for _, format := range []string{"jpg", "webp", "avif", "png"} {
		got := render(t, fromCamera(tagged, 6), "strip=false&format="+format)
		assert.Equal(t, [2]int{128, 96}, got.size(), format)
		assert.Contains(t, got.header.Fields(), "exif-ifd3-GPSMapDatum", format)
		assert.Equal(t, 1, got.header.IntField("orientation", 1), format)
		assert.NotContains(t, string(got.header.BlobField("xmp-data")), "Orientation", format)
		assert.Nil(t, got.header.BlobField(profileField), format)
	}
}
