package render

import (
	"bytes"
	"image"
	"image/color"
	"image/gif"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// opaqueGIF has red, green and blue frames in turn, and no transparent colour.
func opaqueGIF(t testing.TB, canvas image.Rectangle, disposal byte, areas ...image.Rectangle) []byte {
	movie := &gif.GIF{Config: image.Config{Width: canvas.Dx(), Height: canvas.Dy()}, LoopCount: 3}
	for i, area := range areas {
		movie.Image = append(movie.Image, image.NewPaletted(area, color.Palette{[]color.NRGBA{red, green, blue}[i], white}))
		movie.Delay = append(movie.Delay, 10*(i+1))
		movie.Disposal = append(movie.Disposal, disposal)
	}
	var file bytes.Buffer
	require.NoError(t, gif.EncodeAll(&file, movie))
	return file.Bytes()
}

func TestWhatNoFrameOfAGIFCoversIsTransparent(t *testing.T) {
	bare := color.NRGBA{}
	partial := opaqueGIF(t, wholeCanvas, gif.DisposalNone, leftHalf, rightHalf)
	assertHalves(t, render(t, partial, "format=png"), red, bare)
	assertHalves(t, render(t, partial, "format=png&page=2"), red, green)

	movie, err := gif.DecodeAll(bytes.NewReader(render(t, partial, "format=gif").data))
	require.NoError(t, err)
	assert.Equal(t, []int{10, 20}, movie.Delay)
	assert.Equal(t, 3, movie.LoopCount)

	for _, disposal := range []byte{gif.DisposalBackground, gif.DisposalPrevious} {
		assertHalves(t, render(t, opaqueGIF(t, wholeCanvas, disposal, wholeCanvas, rightHalf), "format=png&page=2"), bare, green)
	}

	screenSized := opaqueGIF(t, image.Rect(0, 0, 640, 480), gif.DisposalNone, leftHalf)
	assert.Equal(t, [2]int{64, 48}, render(t, screenSized, "w=64&format=png").size(), "libvips takes such a canvas for a mistake")
}

func TestAGIFThatIsAlwaysCoveredGetsNoAlpha(t *testing.T) {
	got := render(t, opaqueGIF(t, wholeCanvas, gif.DisposalBackground, wholeCanvas, wholeCanvas), "format=tiff")
	assert.Equal(t, 3, got.header.Bands())
}

func TestAGIFWithoutItsEndMarkGetsAWarning(t *testing.T) {
	file := opaqueGIF(t, wholeCanvas, gif.DisposalNone, wholeCanvas, leftHalf)
	assert.Empty(t, sourceWarnings(t, Input{File: write(t, file)}))
	assertOneWarning(t, file[:len(file)-1], "end mark")
	assertHalves(t, render(t, file[:len(file)-1], "format=png&page=2"), green, red)
}
