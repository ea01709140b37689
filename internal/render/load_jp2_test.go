package render

import (
	"bytes"
	"image/color"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render/decoder/jp2"
	"github.com/offprint-dev/offprint/internal/render/isobox"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func jp2Box(kind, content string) []byte { return isobox.Make(kind, []byte(content)) }

// jp2With wraps a lossless codestream of 32x32 pixels in a header of these boxes.
func jp2With(t testing.TB, left, right color.NRGBA, bands int, space byte, boxes ...[]byte) []byte {
	halves := testimage.Paint(32, 32, func(x, _ int) color.NRGBA { return []color.NRGBA{left, right}[x/16] })
	picture := labelled(load(t, halves).Slice(0, bands))
	file := save(t, picture, "jp2ksave", vips.Bool("lossless", true), vips.Text("subsample_mode", "off"))
	size := jp2Box("ihdr", string(bigEndian(32, 32))+string([]byte{0, byte(bands), 7, 7, 0, 0}))
	header := slices.Concat(size, jp2Box("colr", string([]byte{1, 0, 0, 0, 0, 0, space})), slices.Concat(boxes...))
	return slices.Concat(file[:bytes.Index(file, []byte("jp2h"))-4], jp2Box("jp2h", string(header)),
		file[bytes.Index(file, []byte("jp2c"))-4:])
}

func paletteJP2(t testing.TB) []byte {
	const srgb = 16
	return jp2With(t, black, color.NRGBA{R: 1, A: 255}, 1, srgb,
		jp2Box("pclr", "\x00\x02\x03\x07\x07\x07"+string([]byte{red.R, red.G, red.B, blue.R, blue.G, blue.B})),
		jp2Box("cmap", "\x00\x00\x01\x00"+"\x00\x00\x01\x01"+"\x00\x00\x01\x02"))
}

func TestRareKindsOfJPEG2000(t *testing.T) {
	const srgb, ycc, lab = 16, 18, 14
	indexed := paletteJP2(t)
	assertHalves(t, render(t, indexed, "format=png"), red, blue)
	assert.Equal(t, fault.Damaged, refusal(t, indexed[:len(indexed)-12], "format=png").Code)

	backwards := jp2Box("cdef", "\x00\x03"+"\x00\x00\x00\x00\x00\x03"+"\x00\x01\x00\x00\x00\x02"+"\x00\x02\x00\x00\x00\x01")
	assertHalves(t, render(t, jp2With(t, red, blue, 3, srgb, backwards), "format=png"), blue, red)

	neutral, reddish := color.NRGBA{R: 90, G: 128, B: 128, A: 255}, color.NRGBA{R: 100, G: 128, B: 178, A: 255}
	got := render(t, jp2With(t, neutral, reddish, 3, ycc), "format=png")
	assertHalves(t, got, color.NRGBA{R: 90, G: 90, B: 90, A: 255}, color.NRGBA{R: 170, G: 64, B: 100, A: 255})

	assert.Contains(t, refusal(t, jp2With(t, red, blue, 3, lab), "format=png").Message, "Lab")
}

func TestPremultipliedJPEG2000GetsItsColourBack(t *testing.T) {
	const srgb = 16
	stored := color.NRGBA{R: 100, G: 50, B: 10, A: 128}
	for kind, want := range map[int]color.NRGBA{1: stored, 2: {R: 199, G: 100, B: 20, A: 128}} {
		channels := isobox.Make("cdef", shorts(4, 0, 0, 1, 1, 0, 2, 2, 0, 3, 3, kind, 0))
		assertHalves(t, render(t, jp2With(t, stored, red, 4, srgb, channels), "format=png"), want, red)
	}
}

func FuzzJPEG2000Header(f *testing.F) {
	f.Add(paletteJP2(f))
	f.Fuzz(func(t *testing.T, file []byte) {
		if parsed, err := jp2.Parse(file); err == nil {
			assert.LessOrEqual(t, parsed.Bands(), parsed.Channels)
		}
	})
}
