package render

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image/color"
	"image/gif"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/image/bmp"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

const quadrantsSVG = `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="256" height="192">
<path d="M0 0h128v96H0z" fill="#dc1e1e"/><path d="M128 0h128v96H128z" fill="#1ec81e"/>
<path d="M0 96h128v96H0z" fill="#1e1edc"/><path d="M128 96h128v96H128z" fill="#e6dc1e"/>%s</svg>`

// everyInput is 256x192 quadrants, with a little grain so that half of a file is half of its pixels.
func everyInput(t testing.TB) map[string][]byte {
	picture := quadrants(256, 192)
	for i := 0; i < len(picture.Pix); i += 4 {
		picture.Pix[i] += uint8(crc32.ChecksumIEEE(fmt.Append(nil, i)) % 3)
	}
	p := load(t, picture)
	var bitmap bytes.Buffer
	require.NoError(t, bmp.Encode(&bitmap, picture))
	fine, av1, eight := vips.Int("Q", 90), vips.Text("compression", "av1"), vips.Int("bitdepth", 8)
	return map[string][]byte{
		"jpg 4:2:0": testimage.JPEG(picture), "jpg 4:4:4": save(t, p, "jpegsave", fine),
		"jpg progressive": save(t, p, "jpegsave", vips.Bool("interlace", true)),
		"png":             save(t, p, "pngsave"), "png interlaced": save(t, p, "pngsave", vips.Bool("interlace", true)),
		"png 16-bit":        save(t, p.To("rgb16"), "pngsave", vips.Int("bitdepth", 16)),
		"png 2-bit palette": save(t, p, "pngsave", vips.Bool("palette", true), vips.Int("bitdepth", 2)),
		"gif":               save(t, p, "gifsave"), "webp": save(t, p, "webpsave", fine),
		"webp lossless": save(t, p, "webpsave", vips.Bool("lossless", true)),
		"avif":          save(t, p, "heifsave", av1, eight, fine, vips.Int("effort", 0)),
		"avif 12-bit":   save(t, p, "heifsave", av1, vips.Int("bitdepth", 12), vips.Int("Q", 80), vips.Int("effort", 0)),
		"heic":          save(t, p, "heifsave", eight, vips.Int("Q", 70)), "tiff": save(t, p, "tiffsave"),
		"tiff 16-bit": save(t, p.To("rgb16"), "tiffsave", vips.Text("compression", "lzw")),
		"tiff Lab":    save(t, p.To("labs"), "tiffsave"), "tiff float": save(t, p.To("scrgb"), "tiffsave"),
		"tiff pyramid": save(t, p, "tiffsave", vips.Bool("pyramid", true), vips.Bool("tile", true), vips.Int("tile_width", 64),
			vips.Int("tile_height", 64), vips.Text("compression", "jpeg")),
		"jp2": save(t, p, "jp2ksave", vips.Bool("lossless", true)),
		"jxl": save(t, p, "jxlsave", vips.Bool("lossless", true), vips.Int("effort", 3)), "bmp": bitmap.Bytes(),
		"svg":              fmt.Appendf(nil, quadrantsSVG, ""),
		"svg from Windows": fmt.Appendf(nil, "\ufeff<?xml version=\"1.0\"?>\r\n<!-- a tool -->\r\n"+quadrantsSVG, ""),
		"pdf":              wrapInPDF(testimage.JPEG(picture), plan.Size{W: 256, H: 192}, 3),
	}
}

func TestEveryFormatIsReadByItsContent(t *testing.T) {
	for name, file := range everyInput(t) {
		t.Run(name, func(t *testing.T) {
			got := render(t, file, "w=120&format=png")
			assert.Equal(t, [2]int{120, 90}, got.size())
			got.assertQuadrants(t, 8, red, green, blue, yellow)
		})
	}
}

func TestATruncatedFileFailsForGood(t *testing.T) {
	for name, file := range everyInput(t) {
		for _, share := range []int{10, 50, 80} {
			if name == "tiff pyramid" && share > 10 {
				continue // only the smaller levels are cut, and they are never read
			}
			t.Run(fmt.Sprint(name, " ", share), func(t *testing.T) {
				cause := refusal(t, file[:len(file)*share/100+12], "w=120&format=png")
				assert.Contains(t, []fault.Code{fault.Damaged, fault.Unsupported}, cause.Code, cause.Message)
				assert.NotContains(t, cause.Message, "shrink=2", "the worker's own path is of no use to a user")
			})
		}
	}
}

func TestWhatIsNoImageIsRefused(t *testing.T) {
	for _, file := range []string{"", "<html><svg/></html>", "P6 1 1 255 abc", "push graphic-context\nviewbox 0 0 1 1", "%!PS-Adobe-3.0"} {
		assert.Equal(t, fault.Unsupported, refusal(t, []byte(file), "w=10").Code, file)
	}
}

func TestHarmlessDecoderWarningsDoNotFail(t *testing.T) {
	file := testimage.JPEG(quadrants(64, 64))
	scan := bytes.Index(file, []byte{0xff, 0xda})
	for name, odd := range map[string][]byte{
		"between markers": slices.Concat(file[:scan], []byte("stray"), file[scan:]),
		"after the end":   slices.Concat(file, []byte("a phone's video")),
		"before the end":  slices.Concat(file[:len(file)-2], []byte{1, 2, 3}, file[len(file)-2:]), "no end marker": file[:len(file)-2],
	} {
		t.Run(name, func(t *testing.T) { render(t, odd, "w=32").assertQuadrants(t, 8, red, green, blue, yellow) })
	}
}

func TestAHeaderThatClaimsTooManyPixelsIsRefusedBeforeDecoding(t *testing.T) {
	inputs := everyInput(t)
	png, jpeg, movie, bitmap := inputs["png"], inputs["jpg 4:2:0"], inputs["gif"], inputs["bmp"]
	copy(png[16:], "\x00\x00\xea\x60\x00\x00\xea\x60")
	binary.BigEndian.PutUint32(png[29:], crc32.ChecksumIEEE(png[12:29]))
	copy(jpeg[bytes.Index(jpeg, []byte{0xff, 0xc0})+5:], "\xea\x60\xea\x60")
	copy(movie[6:], "\x60\xea\x60\xea")
	copy(movie[bytes.Index(movie, []byte(",\x00\x00\x00\x00\x00\x01\xc0\x00"))+5:], "\x60\xea\x60\xea")
	copy(bitmap[18:], "\x60\xea\x00\x00\x60\xea\x00\x00")
	for name, file := range map[string][]byte{"png": png, "jpg": jpeg, "gif": movie, "bmp": bitmap} {
		_, err := Open(Input{File: write(t, file), Limits: testLimits})
		assert.True(t, fault.Is(err, fault.SourceTooLarge), "%s: %v", name, err)
	}
}

func TestAllFramesCountTowardsThePixelLimit(t *testing.T) {
	_, err := Open(Input{File: write(t, animation(t, 0)), Limits: Limits{SourcePixels: 120 * 40 * 2}})
	assert.True(t, fault.Is(err, fault.SourceTooLarge), err)
}

func TestEveryOutputFormat(t *testing.T) {
	colour, grey := testimage.PNG(quadrants(96, 64)),
		save(t, load(t, testimage.Solid(1, 1, color.NRGBA{90, 90, 90, 255})).To("b-w"), "pngsave")
	for _, format := range outputFormats {
		t.Run(format, func(t *testing.T) {
			got := render(t, colour, "format="+format)
			assert.Equal(t, format, got.format)
			got.assertQuadrants(t, 12, red, green, blue, yellow)
			for _, options := range []string{"quality=100&progressive", "lossless&alpha", "effort=0&quality=95", "effort=10"} {
				render(t, colour, "format="+format+"&"+options).assertQuadrants(t, 12, red, green, blue, yellow)
			}
			assertColor(t, color.NRGBA{90, 90, 90, 255}, render(t, grey, "format="+format).NRGBAAt(0, 0), 6)
		})
	}
}

func TestLosslessFormatsAndOneBitFax(t *testing.T) {
	picture := quadrants(33, 21)
	for _, query := range []string{"format=webp&lossless", "format=tiff", "format=png&progressive", "format=jp2&lossless"} {
		assert.Equal(t, picture.Pix, render(t, testimage.PNG(picture), query).Pix, query)
	}
	fax := render(t, testimage.PNG(quadrants(64, 64)), "bitonal&format=tiff")
	render(t, fax.data, "w=32&format=png").assertQuadrants(t, 0, black, white, black, white)
}

func TestAFormatsOwnLimitFailsThatVariantAlone(t *testing.T) {
	file := testimage.PNG(testimage.Solid(8, 19000, red))
	cause := refusal(t, file, "format=webp")
	assert.Equal(t, fault.OutputTooLarge, cause.Code)
	assert.Contains(t, cause.Message, "16383")
	assert.Equal(t, [2]int{8, 19000}, render(t, file, "format=jpg").size())
}

func TestPages(t *testing.T) {
	pages := load(t, testimage.Paint(30, 60, func(_,
		y int) color.NRGBA {
		return []color.NRGBA{red, green, blue}[y/20]
	})).WithInt("page-height", 20)
	file := save(t, pages, "tiffsave")
	first := render(t, file, "format=webp&lossless")
	assert.Equal(t, 20, first.Rect.Dy(), "pages are no animation")
	assertColor(t, red, first.NRGBAAt(5, 5), 0)
	assertColor(t, blue, render(t, file, "page=3&format=png").NRGBAAt(5, 5), 0)
	assertColor(t, green, render(t, animation(t, 0), "page=2&format=png").NRGBAAt(60, 20), 0)
	assert.Equal(t, fault.PageNotFound, refusal(t, file, "page=4").Code)
}

func TestVectorsAreDrawnAtTheTargetSize(t *testing.T) {
	got := render(t, fmt.Appendf(nil, quadrantsSVG, ""), "w=2048&allowUpscale&format=png")
	assertColor(t, red, got.NRGBAAt(1023, 100), 1)
	assertColor(t, green, got.NRGBAAt(1024, 100), 1)
}

func TestAnSVGReadsNoFileAndNoURL(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	defer server.Close()
	input := write(t, nil)
	neighbour := filepath.Join(filepath.Dir(input), "other.png")
	require.NoError(t, os.WriteFile(neighbour, testimage.PNG(testimage.Solid(8, 8, black)), 0o600))
	for _, reference := range []string{"other.png", neighbour, "file://" + neighbour, server.URL + "/a.png"} {
		require.NoError(t, os.WriteFile(input, fmt.Appendf(nil, quadrantsSVG,
			`<image width="256" height="192" xlink:href="`+reference+`"/>`), 0o600))
		outputs, err := renderAll(t, Input{File: input}, "format=png")
		require.NoError(t, err)
		decode(t, outputs[0]).assertQuadrants(t, 1, red, green, blue, yellow)
	}
	assert.Zero(t, requests.Load())
}

func TestAnimationKeepsItsFramesDelaysAndLoopCount(t *testing.T) {
	for _, loopCount := range []int{-1, 0, 3} { // once, for ever, and three repeats
		source := animation(t, loopCount)
		asWebP := render(t, source, "format=webp&lossless")
		assert.Equal(t, map[int]int{-1: 1, 0: 0, 3: 4}[loopCount], asWebP.header.IntField("loop", -1), "WebP counts plays, and GIF repeats")
		for _, file := range [][]byte{source, asWebP.data} {
			for _, query := range []string{"w=20&h=20&fit=cover", "w=20&h=20&turn=30&region=40,0,40,40&flop",
				"w=20&h=20&position=attention&region=40,0,30,40"} {
				movie, err := gif.DecodeAll(bytes.NewReader(render(t, file, query+"&format=gif").data))
				require.NoError(t, err)
				assert.Equal(t, []int{5, 20, 100}, movie.Delay)
				assert.Equal(t, loopCount, movie.LoopCount)
			}
			for _, format := range []string{"gif", "webp"} {
				got := render(t, file, "w=20&h=20&fit=cover&format="+format)
				require.Equal(t, [3]int{20, 20, 60}, [3]int{got.size()[0], got.size()[1], got.Rect.Dy()})
				for frame, want := range []color.NRGBA{red, green, blue} {
					assertColor(t, want, got.NRGBAAt(1, 20*frame+10), 12)
				}
			}
		}
	}
}

func TestAnimationSurvivesRotationAndColourChanges(t *testing.T) {
	got := render(t, animation(t, 0), "rotate=90&invert&format=gif")
	require.Equal(t, [2]int{40, 120}, got.size())
	assertColor(t, color.NRGBA{225, 225, 35, 255}, got.NRGBAAt(20, 2*120+60), 4)

	still := render(t, animation(t, 0), "format=png")
	assert.Equal(t, 40, still.Rect.Dy())
	assertColor(t, red, still.NRGBAAt(60, 20), 0)
}
