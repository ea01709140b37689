package render

import (
	"fmt"
	"image"
	"image/color"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

const (
	tiffSubfileType  = 254
	tiffWidth        = 256
	tiffHeight       = 257
	tiffBits         = 258
	tiffCompression  = 259
	tiffPhotometric  = 262
	tiffOffsets      = 273
	tiffOrientation  = 274
	tiffSamples      = 277
	tiffByteCounts   = 279
	tiffXResolution  = 282
	tiffYResolution  = 283
	tiffPlanar       = 284
	tiffTileWidth    = 322
	tiffTileHeight   = 323
	tiffChildren     = 330
	tiffExtraSamples = 338
	tiffSampleFormat = 339
	tiffSubsampling  = 530
	tiffDNGVersion   = 50706
)

type tiffTags map[uint32][]uint32

type tiffDirectory struct {
	tags     tiffTags
	blocks   [][]byte
	children []tiffDirectory
}

func (d tiffDirectory) with(tags tiffTags) tiffDirectory {
	d.tags = maps.Clone(d.tags)
	maps.Copy(d.tags, tags)
	return d
}

// appendTo returns the file with the directory's data and then the directory, and the offset of that.
func (d tiffDirectory) appendTo(file []byte, next uint32) ([]byte, uint32) {
	const long, rational = 4, 5
	tags := maps.Clone(d.tags)
	for _, child := range d.children {
		var offset uint32
		file, offset = child.appendTo(file, 0)
		tags[tiffChildren] = append(tags[tiffChildren], offset)
	}
	for _, block := range d.blocks {
		tags[tiffOffsets] = append(tags[tiffOffsets], uint32(len(file)))
		tags[tiffByteCounts] = append(tags[tiffByteCounts], uint32(len(block)))
		file = append(file, block...)
	}
	entries := []byte{byte(len(tags)), 0}
	for _, tag := range slices.Sorted(maps.Keys(tags)) {
		values, kind, count := littleEndian(tags[tag]...), uint32(long), uint32(len(tags[tag]))
		if tag == tiffXResolution || tag == tiffYResolution {
			values, kind = append(values, littleEndian(1)...), rational
		}
		if len(values) > 4 {
			file, values = append(file, values...), littleEndian(uint32(len(file)))
		}
		entries = slices.Concat(entries, littleEndian(kind<<16|tag, count), values)
	}
	return slices.Concat(file, entries, littleEndian(next)), uint32(len(file))
}

func tiffFile(pages ...tiffDirectory) []byte {
	file, first := []byte("II*\x00....."), uint32(0)
	for _, page := range slices.Backward(pages) {
		file, first = page.appendTo(file, first)
	}
	copy(file[4:], littleEndian(first))
	return file
}

// packSamples stores whole bytes with the lowest first, and other depths from the highest bit down.
func packSamples(samples []uint64, bits int) []byte {
	packed := make([]byte, (len(samples)*bits+7)/8)
	for i, sample := range samples {
		for bit := range bits {
			at := i*bits + bits - 1 - bit
			if bits%8 == 0 {
				at = i*bits + bit/8*8 + 7 - bit%8
			}
			packed[at/8] |= byte(sample>>bit&1) << (7 - at%8)
		}
	}
	return packed
}

// tiffBlock holds some of the channels, in the order red, green, blue, alpha.
func tiffBlock(picture *image.NRGBA, area image.Rectangle, channels []int, bits int, encode func(level byte) uint64) (block []byte) {
	for y := area.Min.Y; y < area.Max.Y; y++ {
		var row []uint64
		for x := area.Min.X; x < area.Max.X; x++ {
			pixel := picture.NRGBAAt(x, y)
			for _, channel := range channels {
				row = append(row, encode([]byte{pixel.R, pixel.G, pixel.B, pixel.A}[channel]))
			}
		}
		block = append(block, packSamples(row, bits)...)
	}
	return block
}

func scaledTo(bits int) func(level byte) uint64 {
	return func(level byte) uint64 { return uint64(math.Round(float64(level) / 255 * float64(uint64(1)<<bits-1))) }
}

func tiffPicture(picture *image.NRGBA, channels, bits int) tiffDirectory {
	return tiffDirectory{
		tags: tiffTags{
			tiffWidth:       {uint32(picture.Rect.Dx())},
			tiffHeight:      {uint32(picture.Rect.Dy())},
			tiffBits:        {uint32(bits)},
			tiffSamples:     {uint32(channels)},
			tiffPhotometric: {2},
		},
		blocks: [][]byte{tiffBlock(picture, picture.Rect, []int{0, 1, 2, 3}[:channels], bits, scaledTo(bits))},
	}
}

func TestATIFFOfAnyDepthAndLayout(t *testing.T) {
	picture := quadrants(27, 21)
	for _, bits := range []int{6, 8, 10, 12, 14, 16, 24, 32} {
		t.Run(fmt.Sprint(bits), func(t *testing.T) {
			strip := tiffPicture(picture, 3, bits)
			render(t, tiffFile(strip), "format=png").assertQuadrants(t, 2, red, green, blue, yellow)

			tiles := strip.with(tiffTags{tiffPlanar: {2}, tiffTileWidth: {16}, tiffTileHeight: {16}, tiffOrientation: {3}})
			tiles.blocks = nil
			for tile := range 12 {
				area := image.Rect(0, 0, 16, 16).Add(image.Pt(tile%2*16, tile/2%2*16))
				tiles.blocks = append(tiles.blocks, tiffBlock(picture, area, []int{tile / 4}, bits, scaledTo(bits)))
			}
			render(t, tiffFile(tiles), "format=png").assertQuadrants(t, 2, yellow, blue, green, red)
		})
	}
}

func TestRareColoursOfATIFF(t *testing.T) {
	grey := func(level uint8) color.NRGBA { return color.NRGBA{R: level, G: level, B: level, A: 255} }
	single := func(bits uint32, tags tiffTags, block string) []byte {
		common := tiffTags{tiffWidth: {2}, tiffHeight: {1}, tiffBits: {bits}, tiffPhotometric: {1}}
		return tiffFile(tiffDirectory{tags: common, blocks: [][]byte{[]byte(block)}}.with(tags))
	}
	whiteIsZero := single(12, tiffTags{tiffPhotometric: {0}}, "\x00\x0c\xcc")
	assertHalves(t, render(t, whiteIsZero, "format=png"), white, grey(51))
	halfFloats := single(16, tiffTags{tiffSampleFormat: {3}}, "\x00\x34\x00\x3c")
	assertHalves(t, render(t, halfFloats, "format=png"), grey(64), white)
	assertOneWarning(t, halfFloats, "floating-point")
	signed := single(8, tiffTags{tiffSampleFormat: {2}}, "\x80\x7f")
	assertHalves(t, render(t, signed, "format=png"), black, white)
	assertOneWarning(t, signed, "negative")
	subsampled := single(8, tiffTags{tiffPhotometric: {6}, tiffSamples: {3}}, "\x20\xc0\x00\x00\x80\x80")
	assertHalves(t, render(t, subsampled, "format=png"), grey(0x20), grey(0xc0))
	premultiplied := single(8, tiffTags{tiffSamples: {2}, tiffExtraSamples: {1}}, "\x40\x80\x10\xff")
	assertHalves(t, render(t, premultiplied, "format=png"), color.NRGBA{R: 128, G: 128, B: 128, A: 128}, grey(0x10))
}

func TestAnExtraChannelOfATIFFIsAlphaOnlyIfItSaysSo(t *testing.T) {
	faint := color.NRGBA{R: red.R, G: red.G, B: red.B, A: 100}
	for _, bits := range []int{8, 12} {
		directory := tiffPicture(testimage.Solid(4, 4, faint), 4, bits)
		assertHalves(t, render(t, tiffFile(directory.with(tiffTags{tiffExtraSamples: {2}})), "format=png"), faint, faint)
		unspecified := tiffFile(directory.with(tiffTags{tiffExtraSamples: {0}}))
		assertHalves(t, render(t, unspecified, "format=png"), red, red)
		assertOneWarning(t, unspecified, "1 channel")
	}
}

func TestPixelsOfATIFFThatAreNotSquare(t *testing.T) {
	directory := tiffPicture(quadrants(100, 50), 3, 8)
	for _, c := range []struct {
		across, down uint32
		want         [2]int
	}{
		{across: 204, down: 98, want: [2]int{100, 104}},
		{across: 200, down: 400, want: [2]int{200, 50}},
		{across: 300, down: 299, want: [2]int{100, 50}},
		{across: 72, down: 1, want: [2]int{100, 50}},
	} {
		got := render(t, tiffFile(directory.with(tiffTags{tiffXResolution: {c.across}, tiffYResolution: {c.down}})), "format=png")
		assert.Equal(t, c.want, got.size())
		assertCorners(t, got, [4]color.NRGBA{red, green, blue, yellow})
		lastRed, firstYellow := got.NRGBAAt(c.want[0]/2-2, c.want[1]/2-2), got.NRGBAAt(c.want[0]/2+1, c.want[1]/2+1)
		assert.Equal(t, [2]color.NRGBA{red, yellow}, [2]color.NRGBA{lastRed, firstYellow}, "the picture is not shifted")
	}

	glass := color.NRGBA{R: 200, G: 100, B: 0, A: 128}
	pair := testimage.Paint(2, 2, func(_, y int) color.NRGBA { return []color.NRGBA{red, glass}[y] })
	tall := tiffPicture(pair, 4, 8).with(tiffTags{tiffXResolution: {200}, tiffYResolution: {100}, tiffExtraSamples: {2}})
	got := render(t, tiffFile(tall), "format=png")
	for y, want := range []color.NRGBA{red, red, glass, glass} {
		assertColor(t, want, got.NRGBAAt(0, y), 1)
	}
}

func TestFurtherPagesOfATIFFGetAWarning(t *testing.T) {
	page := tiffPicture(quadrants(8, 8), 3, 8)
	thumbnail := tiffPicture(quadrants(4, 4), 3, 8).with(tiffTags{tiffSubfileType: {1}})
	assertOneWarning(t, tiffFile(page, page), "2 pages")
	assert.Empty(t, sourceWarnings(t, Input{File: write(t, tiffFile(page, page)), Page: 1}))
	assert.Empty(t, sourceWarnings(t, Input{File: write(t, tiffFile(page, thumbnail))}))
	assert.Equal(t, [2]int{8, 8}, render(t, tiffFile(thumbnail, page), "format=png").size())
}

func TestARawFileNeverPassesAsItsThumbnail(t *testing.T) {
	const colorFilter, reduced = 32803, 1
	sensor := tiffPicture(quadrants(68, 50), 1, 16).with(tiffTags{tiffPhotometric: {colorFilter}})
	plain := tiffPicture(quadrants(64, 48), 3, 8).with(tiffTags{tiffSubfileType: {reduced}})
	compressed := plain.with(tiffTags{tiffCompression: {7}, tiffPhotometric: {6}})
	compressed.blocks = [][]byte{testimage.JPEG(quadrants(64, 48))}

	for kind, tags := range map[string]tiffTags{"DNG": {tiffDNGVersion: {0x0401}}, "camera raw": {}} {
		camera := tiffPicture(quadrants(16, 12), 3, 8).with(tiffTags{tiffSubfileType: {reduced}, tiffOrientation: {6}}).with(tags)
		camera.children = []tiffDirectory{sensor}
		cause := refusal(t, tiffFile(camera), "w=8")
		assert.Equal(t, fault.Unsupported, cause.Code)
		assert.Contains(t, cause.Message, kind)

		for _, preview := range []tiffDirectory{plain, compressed} {
			camera.children = []tiffDirectory{sensor, preview}
			got := render(t, tiffFile(camera), "format=png")
			assert.Equal(t, [2]int{48, 64}, got.size())
			got.assertQuadrants(t, 8, blue, red, yellow, green)
			assertOneWarning(t, tiffFile(camera), "preview")
		}
	}
	assert.Contains(t, refusal(t, []byte("FUJIFILMCCD-RAW 0201"), "w=8").Message, "camera raw")
}
