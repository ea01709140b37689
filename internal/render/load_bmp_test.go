package render

import (
	"encoding/binary"
	"image/color"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func littleEndian(values ...uint32) (encoded []byte) {
	for _, value := range values {
		encoded = binary.LittleEndian.AppendUint32(encoded, value)
	}
	return encoded
}

// A testBitmap is 2x2 pixels.
type testBitmap struct {
	headerSize, depth, compression uint32
	topDown                        bool
	// extension follows the first 40 bytes of the header.
	extension []byte
	palette   []color.NRGBA
	pixels    string
}

func (b testBitmap) file() []byte {
	const onePlane = 1
	height := int32(2)
	if b.topDown {
		height = -2
	}
	header := littleEndian(b.headerSize, 2, uint32(height), b.depth<<16|onePlane, b.compression, 0, 0, 0, uint32(len(b.palette)), 0)
	header = slices.Concat(header[:min(b.headerSize, 40)], b.extension)
	entrySize := 4
	if b.headerSize == 12 {
		header, entrySize = littleEndian(12, 2<<16|2, b.depth<<16|onePlane), 3
	}
	header = append(header, make([]byte, max(int(b.headerSize)-len(header), 0))...)
	for _, entry := range b.palette {
		header = append(header, []byte{entry.B, entry.G, entry.R, 0}[:entrySize]...)
	}
	return slices.Concat([]byte("BM"), littleEndian(0, 0, uint32(14+len(header))), header, []byte(b.pixels))
}

func assertCorners(t testing.TB, got result, want [4]color.NRGBA) {
	t.Helper()
	for i, corner := range want {
		assertColor(t, corner, got.NRGBAAt(i%2*(got.Rect.Dx()-1), i/2*(got.Rect.Dy()-1)), 1)
	}
}

// primaries are red, green, blue and white, which every depth holds exactly.
var primaries = [4]color.NRGBA{{R: 255, A: 255}, {G: 255, A: 255}, {B: 255, A: 255}, {R: 255, G: 255, B: 255, A: 255}}

func TestEveryKindOfBMP(t *testing.T) {
	const indexes = "\x02\x03\x00\x00" + "\x00\x01\x00\x00"
	const off, on = "\x00\x00", "\x00\x20"
	colors := primaries[:]
	for name, bitmap := range map[string]testBitmap{
		"OS/2 1.x":           {headerSize: 12, depth: 8, palette: colors, pixels: indexes},
		"OS/2 2.x":           {headerSize: 64, depth: 8, palette: colors, pixels: indexes},
		"OS/2 2.x, 16 bytes": {headerSize: 16, depth: 8, palette: colors, pixels: indexes},
		"2 bits":             {headerSize: 40, depth: 2, palette: colors, pixels: "\xb0\x00\x00\x00\x10\x00\x00\x00"},
		"4 bits, top down":   {headerSize: 40, depth: 4, topDown: true, palette: colors, pixels: "\x01\x00\x00\x00\x23\x00\x00\x00"},
		"RLE4":               {headerSize: 40, depth: 4, compression: 2, palette: colors, pixels: "\x02\x23\x00\x00\x02\x01\x00\x01"},
		"RLE8, too long": {
			headerSize: 40, depth: 8, compression: 1, palette: colors,
			pixels: "\x00\x03\x02\x03\x00\x00" + "\x00\x00" + "\x01\x00\x09\x01",
		},
		"RLE24": {
			headerSize: 64, depth: 24, compression: 4,
			pixels: "\x01\xff\x00\x00\x01\xff\xff\xff" + "\x00\x00" + "\x01\x00\x00\xff\x01\x00\xff\x00",
		},
		"5-5-5": {headerSize: 40, depth: 16, pixels: "\x1f\x00\xff\x7f" + "\x00\x7c\xe0\x03"},
		"5-6-5": {
			headerSize: 40, depth: 16, compression: 3, extension: littleEndian(0xf800, 0x7e0, 0x1f),
			pixels: "\x1f\x00\xff\xff" + "\x00\xf8\xe0\x07",
		},
		"10-10-10": {
			headerSize: 108, depth: 32, compression: 3, extension: littleEndian(0x3ff, 0x3ff<<10, 0x3ff<<20),
			pixels: string(littleEndian(0x3ff<<20, 1<<30-1, 0x3ff, 0x3ff<<10)),
		},
		"32 bits, alpha unused": {headerSize: 40, depth: 32, pixels: string(littleEndian(0xff, 0xffffff, 0xff0000, 0xff00))},
		"64 bits": {
			headerSize: 40, depth: 64,
			pixels: on + off + off + on + on + on + on + on + off + off + on + on + off + on + off + on,
		},
		"PNG inside": {
			headerSize: 124, compression: 5,
			pixels: string(testimage.PNG(testimage.Paint(2, 2, func(x, y int) color.NRGBA { return primaries[2*y+x] }))),
		},
	} {
		t.Run(name, func(t *testing.T) {
			file := bitmap.file()
			assertCorners(t, render(t, file, "format=png"), primaries)
			assert.Equal(t, fault.Damaged, refusal(t, file[:len(file)-len(bitmap.pixels)/2], "format=png").Code)
		})
	}
}

func TestTransparencyInABMP(t *testing.T) {
	for name, bitmap := range map[string]testBitmap{
		"skipped by runs": {headerSize: 40, depth: 8, compression: 1, palette: primaries[:], pixels: "\x01\x00\x00\x00\x01\x00\x00\x01"},
		"reserved byte":   {headerSize: 40, depth: 32, pixels: string(littleEndian(0xffff0000, 0xff, 0xffff0000, 0xff))},
		"4-4-4-4": {
			headerSize: 40, depth: 16, compression: 6, extension: littleEndian(0xf00, 0xf0, 0xf, 0xf000),
			pixels: "\x00\xff\xff\x0f" + "\x00\xff\xff\x0f",
		},
	} {
		t.Run(name, func(t *testing.T) {
			assertHalves(t, render(t, bitmap.file(), "format=png"), primaries[0], color.NRGBA{})
		})
	}
}

func TestTheColourSpaceOfABMP(t *testing.T) {
	const pixel, masks = "\x3c\x96\x64", 16
	const pixels = pixel + pixel + "\x00\x00" + pixel + pixel + "\x00\x00"
	stored := color.NRGBA{R: 100, G: 150, B: 60, A: 255}
	want := render(t, save(t, load(t, testimage.Solid(2, 2, stored)).WithBlob(profileField, adobeRGB()), "pngsave"), "format=png")
	withSpace := func(fields ...[]byte) []byte {
		extension := append(make([]byte, masks), slices.Concat(fields...)...)
		return testBitmap{headerSize: 124, depth: 24, extension: extension, pixels: pixels}.file()
	}

	place := littleEndian(0, uint32(124+len(pixels)), uint32(len(adobeRGB())))
	embedded := append(withSpace([]byte("DEBM"), make([]byte, 48), place), adobeRGB()...)
	assertColor(t, want.NRGBAAt(0, 0), render(t, embedded, "format=png").NRGBAAt(0, 0), 1)
	assert.Equal(t, fault.Damaged, refusal(t, embedded[:len(embedded)-20], "format=png").Code)

	const hundredth = 1 << 30 / 100
	endpoints := []uint32{64, 33, 3, 21, 71, 8, 15, 6, 79}
	for i := range endpoints {
		endpoints[i] *= hundredth
	}
	for _, gamma := range []uint32{22 << 16 / 10, 10 << 16 / 22} {
		calibrated := withSpace(littleEndian(0), littleEndian(endpoints...), littleEndian(gamma, gamma, gamma))
		assertColor(t, want.NRGBAAt(0, 0), render(t, calibrated, "format=png").NRGBAAt(0, 0), 2)
	}

	assertOneWarning(t, withSpace([]byte("KNIL")), "profile")
}
