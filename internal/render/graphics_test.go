package render

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// Places in a PNG file, and its colour types.
const (
	pngDepthAt, pngTypeAt, pngInterlaceAt = 24, 25, 28
	pngGrey, pngRGB, pngPalette, pngRGBA  = 0, 2, 3, 6
)

func randomColors(count int, seed uint64) color.Palette {
	random := rand.New(rand.NewPCG(seed, 1))
	colors := make(color.Palette, count)
	for i := range colors {
		colors[i] = color.NRGBA{R: uint8(i), G: uint8(random.IntN(256)), B: uint8(random.IntN(256)), A: 255}
	}
	return colors
}

// speckles has every colour of a palette, in no order.
func speckles(width, height int, colors color.Palette) *image.Paletted {
	picture := image.NewPaletted(image.Rect(0, 0, width, height), colors)
	for i, place := range rand.New(rand.NewPCG(1, 2)).Perm(len(picture.Pix)) {
		picture.Pix[place] = uint8(i % len(colors))
	}
	return picture
}

// scribbles is like a screenshot: lines of thin strokes, in three colours on paper.
func scribbles(paper color.NRGBA) *image.Paletted {
	picture := image.NewPaletted(image.Rect(0, 0, 300, 200), color.Palette{paper, black, red, blue, green})
	random := rand.New(rand.NewPCG(3, 4))
	for y := range 200 {
		for x := 10; x < 200; x++ {
			if y%20 < 8 && random.IntN(3) == 0 {
				picture.SetColorIndex(x, y, uint8(1+y/20%3))
			}
		}
	}
	return picture
}

// gifOf stores whole frames, each on an erased canvas.
func gifOf(t testing.TB, frames ...*image.Paletted) []byte {
	movie := &gif.GIF{Image: frames}
	for i := range frames {
		movie.Delay = append(movie.Delay, 4+i)
		movie.Disposal = append(movie.Disposal, gif.DisposalBackground)
	}
	var file bytes.Buffer
	require.NoError(t, gif.EncodeAll(&file, movie))
	return file.Bytes()
}

// movingSquare crosses scribbles in ten frames.
func movingSquare(t testing.TB, paper color.NRGBA) []byte {
	var frames []*image.Paletted
	for i := range 10 {
		frame := scribbles(paper)
		draw.Draw(frame, image.Rect(25*i, 90, 25*i+20, 110), image.NewUniform(green), image.Point{}, draw.Src)
		frames = append(frames, frame)
	}
	return gifOf(t, frames...)
}

// renderBeside returns an output, and the finished frames that it was encoded from.
func renderBeside(t testing.TB, file []byte, query string) (Output, *image.NRGBA) {
	t.Helper()
	config, err := argumentlist.ParseConfig(query)
	require.NoError(t, err)
	source, err := Open(Input{File: write(t, file), Limits: testLimits})
	require.NoError(t, err)
	defer source.Close()
	require.NoError(t, source.Decode([]argumentlist.Config{config}))
	output, err := source.Render(config)
	require.NoError(t, err)
	return output, toNRGBA(source.last.pixels)
}

// distances returns the root mean square and the largest of the distances between premultiplied pixels.
func distances(t testing.TB, want, got *image.NRGBA) (mean, worst float64) {
	t.Helper()
	require.Equal(t, want.Rect, got.Rect)
	for i := 0; i < len(want.Pix); i += 4 {
		wantAlpha, gotAlpha := float64(want.Pix[i+3]), float64(got.Pix[i+3])
		squared := (wantAlpha - gotAlpha) * (wantAlpha - gotAlpha)
		for band := range 3 {
			difference := (float64(want.Pix[i+band])*wantAlpha - float64(got.Pix[i+band])*gotAlpha) / 255
			squared += difference * difference
		}
		mean += squared
		worst = max(worst, squared)
	}
	return math.Sqrt(mean / float64(len(want.Pix)/4)), math.Sqrt(worst)
}

func assertWithinTolerance(t testing.TB, want, got *image.NRGBA) {
	t.Helper()
	mean, worst := distances(t, want, got)
	assert.LessOrEqual(t, mean, 5.0)
	assert.LessOrEqual(t, worst, 48.0)
}

func assertSamePixels(t testing.TB, want, got *image.NRGBA) {
	t.Helper()
	_, worst := distances(t, want, got)
	assert.Zero(t, worst)
}

func TestFewColoursBecomeAPaletteOfTheSmallestDepth(t *testing.T) {
	for count, depth := range map[int]byte{2: 1, 3: 2, 4: 2, 5: 4, 16: 4, 17: 8, 256: 8} {
		colors := randomColors(count, 1)
		colors[1] = color.NRGBA{R: 255, A: 100}
		trueColor := image.NewNRGBA(image.Rect(0, 0, 101, 67))
		draw.Draw(trueColor, trueColor.Rect, speckles(101, 67, colors), image.Point{}, draw.Src)
		for interlace, query := range []string{"format=png", "format=png&progressive&lossless"} {
			t.Run(fmt.Sprint(count, query), func(t *testing.T) {
				output, _ := renderBeside(t, testimage.PNG(trueColor), query)
				assert.Equal(t, []byte{depth, pngPalette, 0, 0, byte(interlace)}, output.Data[pngDepthAt:pngInterlaceAt+1])
				assertSamePixels(t, trueColor, decode(t, output.Data).NRGBA)
				assert.Empty(t, output.Warnings)
			})
		}
	}
}

func TestANarrowPaletteInterlacesWithEmptyPasses(t *testing.T) {
	for width := 1; width <= 5; width++ {
		output, finished := renderBeside(t, testimage.PNG(speckles(width, 900, randomColors(4, 1))), "format=png&progressive")
		assert.EqualValues(t, pngPalette, output.Data[pngTypeAt])
		assertSamePixels(t, finished, decode(t, output.Data).NRGBA)
	}
}

func TestAnUnchangedPalettePNGDoesNotGrow(t *testing.T) {
	picture := load(t, speckles(300, 200, randomColors(40, 1)))
	file := save(t, picture, "pngsave", vips.Bool("palette", true), vips.Int("compression", 9))
	for _, query := range []string{"format=png", "format=png&effort=0"} {
		assert.LessOrEqual(t, len(render(t, file, query).data), len(file), query)
	}
	output, finished := renderBeside(t, file, "flip&effort=1")
	assertSamePixels(t, finished, decode(t, output.Data).NRGBA)
}

func TestAResizedPaletteIsReducedAgainWithAWarning(t *testing.T) {
	for _, paper := range []color.NRGBA{white, {}} {
		file := testimage.PNG(scribbles(paper))
		reduced, finished := renderBeside(t, file, "w=230")
		got := decode(t, reduced.Data)
		assert.EqualValues(t, pngPalette, reduced.Data[pngTypeAt])
		assert.Equal(t, []string{reducedWarning}, reduced.Warnings)
		assertWithinTolerance(t, finished, got.NRGBA)
		assert.Equal(t, paper, got.NRGBAAt(220, 100))

		lossless, _ := renderBeside(t, file, "w=230&lossless")
		assert.Empty(t, lossless.Warnings)
		assertSamePixels(t, finished, decode(t, lossless.Data).NRGBA)
		assert.Less(t, len(reduced.Data), len(lossless.Data)*2/3)
	}
}

func TestWhatAPaletteWouldChangeKeepsItsKindOfPNG(t *testing.T) {
	drawing, noise := testimage.PNG(scribbles(white)), testimage.PNG(speckles(300, 200, randomColors(256, 1)))
	for name, test := range map[string]struct {
		file      []byte
		query     string
		depth     byte
		colorType byte
	}{
		"no palette is close":  {file: noise, query: "w=230", depth: 8, colorType: pngRGB},
		"a true-colour source": {file: save(t, load(t, scribbles(white)), "pngsave"), query: "w=230", depth: 8, colorType: pngRGB},
		"32 bits":              {file: drawing, query: "alpha", depth: 8, colorType: pngRGBA},
		"bitonal":              {file: drawing, query: "bitonal", depth: 1, colorType: pngGrey},
	} {
		output, _ := renderBeside(t, test.file, test.query)
		assert.Equal(t, []byte{test.depth, test.colorType}, output.Data[pngDepthAt:pngTypeAt+1], name)
		assert.Empty(t, output.Warnings, name)
	}
}

func TestAGreyDrawingStaysGrey(t *testing.T) {
	file := save(t, load(t, scribbles(white)).To("b-w"), "pngsave")
	output, finished := renderBeside(t, file, "w=230")
	assert.EqualValues(t, pngGrey, output.Data[pngTypeAt])
	assertSamePixels(t, finished, decode(t, output.Data).NRGBA)
}

func TestAPalettePNGKeepsMetadataOnlyIfAsked(t *testing.T) {
	const xmp = `<x:xmpmeta xmlns:x="adobe:ns:meta/">Example Studio</x:xmpmeta>`
	tagged := load(t, scribbles(white)).WithBlob("xmp-data", []byte(xmp))
	file := save(t, tagged, "webpsave", vips.Bool("lossless", true))
	kept, stripped := render(t, file, "format=png&strip=false"), render(t, file, "format=png")
	assert.EqualValues(t, pngPalette, kept.data[pngTypeAt])
	assert.Contains(t, string(kept.header.BlobField("xmp-data")), "Example Studio")
	assert.Empty(t, stripped.header.BlobField("xmp-data"))
}

func TestAGIFStoresOnlyWhatChanges(t *testing.T) {
	output, finished := renderBeside(t, movingSquare(t, white), "w=230")
	assertWithinTolerance(t, finished, decode(t, output.Data).NRGBA)
	movie, err := gif.DecodeAll(bytes.NewReader(output.Data))
	require.NoError(t, err)
	require.Equal(t, []int{4, 5, 6, 7, 8, 9, 10, 11, 12, 13}, movie.Delay)
	for _, frame := range movie.Image[1:] {
		assert.LessOrEqual(t, frame.Rect.Dx(), 45)
		assert.LessOrEqual(t, frame.Rect.Dy(), 25)
	}
}

func TestAGIFLeavesNoTrailAndDoesNotFlicker(t *testing.T) {
	output, finished := renderBeside(t, movingSquare(t, white), "w=230")
	got := decode(t, output.Data)
	for y := range finished.Rect.Dy() {
		for x := range finished.Rect.Dx() {
			want := finished.NRGBAAt(x, y)
			if want == white && got.NRGBAAt(x, y) != white {
				require.FailNow(t, "the paper is stained", "at %d,%d", x, y)
			}
			if before := y - output.H; before >= 0 && want == finished.NRGBAAt(x, before) && got.NRGBAAt(x, y) != got.NRGBAAt(x, before) {
				require.FailNow(t, "a still pixel changes", "at %d,%d", x, y)
			}
		}
	}
}

func TestAGIFKeepsTransparencyThatMoves(t *testing.T) {
	output, finished := renderBeside(t, movingSquare(t, color.NRGBA{}), "w=230")
	got := decode(t, output.Data)
	for i := 3; i < len(finished.Pix); i += 4 {
		finished.Pix[i] = finished.Pix[i] / 128 * 255
		require.Equal(t, finished.Pix[i], got.Pix[i], "the alpha of pixel %d", i/4)
	}
	assertWithinTolerance(t, finished, got.NRGBA)
}

func TestAGIFOfRandomChangesIsExact(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 5))
		colors := color.Palette{color.NRGBA{}, red, green, blue}
		frames := []*image.Paletted{image.NewPaletted(image.Rect(0, 0, 16, 12), colors)}
		for range 12 {
			frame := image.NewPaletted(frames[0].Rect, colors)
			copy(frame.Pix, frames[len(frames)-1].Pix)
			for range random.IntN(3) { // Some frames change nothing.
				area := image.Rect(random.IntN(17), random.IntN(13), random.IntN(17), random.IntN(13))
				draw.Draw(frame, area, image.NewUniform(colors[random.IntN(4)]), image.Point{}, draw.Src)
			}
			frames = append(frames, frame)
		}
		output, finished := renderBeside(t, gifOf(t, frames...), "format=gif")
		assertSamePixels(t, finished, decode(t, output.Data).NRGBA)
	}
}

func TestAGIFKeepsColoursThatFillOrExceedOnePalette(t *testing.T) {
	full := speckles(40, 30, randomColors(256, 1))
	changed := speckles(40, 30, full.Palette)
	changed.Pix[500]++
	changed.Pix[700]++
	scenes := []*image.Paletted{speckles(40, 30, randomColors(200, 1)), speckles(40, 30, randomColors(200, 2))}
	scenes = append(scenes, speckles(40, 30, randomColors(200, 3)), scenes[0])

	output, finished := renderBeside(t, gifOf(t, full, changed, changed), "format=gif")
	assertSamePixels(t, finished, decode(t, output.Data).NRGBA)
	output, finished = renderBeside(t, gifOf(t, scenes...), "format=gif")
	assertSamePixels(t, finished, decode(t, output.Data).NRGBA)
}

func TestAnAnimatedDrawingIsASmallAndCloseWebP(t *testing.T) {
	for _, paper := range []color.NRGBA{white, {}} {
		file := movingSquare(t, paper)
		output, finished := renderBeside(t, file, "w=230&format=webp&quality=90")
		got := decode(t, output.Data)
		assertWithinTolerance(t, finished, got.NRGBA)
		assert.Equal(t, []int{40, 50, 60, 70, 80, 90, 100, 110, 120, 130}, got.header.Delays(10))

		lossless := render(t, file, "w=230&format=webp&lossless")
		assertSamePixels(t, finished, lossless.NRGBA)
		assert.Less(t, len(output.Data), len(lossless.data)*2/3)
	}
}
