package render

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"image/gif"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

var (
	red, green, blue, yellow = testimage.Red, testimage.Green, testimage.Blue, testimage.Yellow
	white, black             = color.NRGBA{255, 255, 255, 255}, color.NRGBA{0, 0, 0, 255}
	quadrants                = testimage.Quadrants
)

// load hands a picture to libvips, for the formats that Go cannot write.
func load(t testing.TB, picture image.Image) vips.Image {
	scope := &vips.Scope{}
	t.Cleanup(scope.Close)
	return scope.Call("pngload_buffer", vips.Blob("buffer", testimage.PNG(picture)))
}

func save(t testing.TB, picture vips.Image, saver string, args ...vips.Arg) []byte {
	t.Helper()
	file, err := picture.Save(saver, args...)
	require.NoError(t, err)
	return file
}

func builtInProfile(t testing.TB, name string) []byte {
	var scope vips.Scope
	defer scope.Close()
	profile, err := scope.Bytes("profile_load", "profile", vips.Text("name", name))
	require.NoError(t, err)
	return profile
}

// adobeRGB is a matrix profile with Adobe RGB's primaries and gamma.
func adobeRGB() []byte {
	xyz := func(values ...float64) []byte {
		tag := []byte("XYZ \x00\x00\x00\x00")
		for _, value := range values {
			tag = binary.BigEndian.AppendUint32(tag, uint32(value*65536+0.5))
		}
		return tag
	}
	gamma := []byte("curv\x00\x00\x00\x00\x00\x00\x00\x01\x02\x33\x00\x00")
	names := []string{"wtpt", "rXYZ", "gXYZ", "bXYZ", "rTRC", "gTRC", "bTRC"}
	tags := [][]byte{xyz(0.9642, 1, 0.8249), xyz(0.6097, 0.3111, 0.0195), xyz(0.2053, 0.6257, 0.0609), xyz(0.1492, 0.0632, 0.7446),
		gamma, gamma, gamma}
	profile := make([]byte, 128)
	copy(profile[8:], "\x02\x10\x00\x00mntrRGB XYZ ")
	copy(profile[36:], "acsp")
	copy(profile[68:], tags[0][8:])
	profile = binary.BigEndian.AppendUint32(profile, uint32(len(tags)))
	offset := len(profile) + 12*len(tags)
	for i, tag := range tags {
		profile = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(append(profile, names[i]...), uint32(offset)),
			uint32(len(tag)))
		offset += len(tag)
	}
	profile = slices.Concat(profile, slices.Concat(tags...))
	binary.BigEndian.PutUint32(profile, uint32(len(profile)))
	return profile
}

func withSegment(jpeg []byte, marker byte, content string) []byte {
	return slices.Concat(jpeg[:2], []byte{0xff, marker}, binary.BigEndian.AppendUint16(nil, uint16(len(content)+2)),
		[]byte(content), jpeg[2:])
}

// secret stands in each kind of metadata, so that a leak can be found in a file's raw bytes.
const secret = "WHERE-I-LIVE"

// fromCamera adds an orientation, a GPS position, XMP and IPTC.
func fromCamera(jpeg []byte, orientation int) []byte {
	exif := "Exif\x00\x00MM\x00*\x00\x00\x00\x08" +
		"\x00\x02" + "\x01\x12\x00\x03\x00\x00\x00\x01\x00" + string(rune(orientation)) + "\x00\x00" +
		"\x88\x25\x00\x04\x00\x00\x00\x01\x00\x00\x00\x26" + "\x00\x00\x00\x00" +
		"\x00\x01" + "\x00\x12\x00\x02\x00\x00\x00\x0d\x00\x00\x00\x38" + "\x00\x00\x00\x00" + secret + "\x00"
	xmp := "http://ns.adobe.com/xap/1.0/\x00" + `<x:xmpmeta xmlns:x="adobe:ns:meta/"><a tiff:Orientation="6" city="` + secret +
		`"/></x:xmpmeta>`
	iptc := "Photoshop 3.0\x008BIM\x04\x04\x00\x00\x00\x00\x00\x11\x1c\x02\x5a\x00\x0c" + secret + "\x00"
	return withSegment(withSegment(withSegment(jpeg, 0xed, iptc), 0xe1, xmp), 0xe1, exif)
}

// stored returns the pixels that a camera writes for an upright scene, as the EXIF standard defines each orientation.
func stored(scene *image.NRGBA, orientation int) *image.NRGBA {
	width, height := scene.Rect.Dx(), scene.Rect.Dy()
	size := plan.Size{W: width, H: height}
	if orientation >= 5 {
		size = size.Swapped()
	}
	return testimage.Paint(size.W, size.H, func(x, y int) color.NRGBA {
		right, bottom := width-1, height-1
		at := [][2]int{1: {x, y}, {right - x, y}, {right - x, bottom - y}, {x, bottom - y}, {y, x}, {right - y, x},
			{right - y, bottom - x}, {y, bottom - x}}[orientation]
		return scene.NRGBAAt(at[0], at[1])
	})
}

// animation has three frames, each white at its sides and of its own colour in the middle.
func animation(t testing.TB, loopCount int) []byte {
	movie := &gif.GIF{Delay: []int{5, 20, 100}, LoopCount: loopCount}
	for _, middle := range []color.NRGBA{red, green, blue} {
		frame := image.NewPaletted(image.Rect(0, 0, 120, 40), color.Palette{white, middle})
		for i := range frame.Pix {
			if x := i % 120; x >= 36 && x < 84 {
				frame.Pix[i] = 1
			}
		}
		movie.Image = append(movie.Image, frame)
	}
	var file bytes.Buffer
	require.NoError(t, gif.EncodeAll(&file, movie))
	return file.Bytes()
}

// withQuarterTurn overwrites a HEIF file's "pixi" property, which decoders do not need, with an "irot" of the same length.
func withQuarterTurn(t testing.TB, heif []byte, anticlockwise byte) []byte {
	at := bytes.Index(heif, []byte("pixi"))
	require.Positive(t, at)
	copy(heif[at:], []byte{'i', 'r', 'o', 't', anticlockwise})
	return heif
}
