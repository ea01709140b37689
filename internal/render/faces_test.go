package render

import (
	"fmt"
	"image"
	"image/color"
	"image/color/palette"
	"image/draw"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// withDecoy is a grey picture of 1600x600 with a chequered square at its left, which draws attention.
func withDecoy() *image.NRGBA {
	return testimage.Paint(1600, 600, func(x, y int) color.NRGBA {
		if x < 50 || x >= 450 || y < 100 || y >= 500 {
			return color.NRGBA{R: 120, G: 120, B: 120, A: 255}
		}
		return []color.NRGBA{red, yellow}[(x/100+y/100)%2]
	})
}

// withPortraits pastes the portrait into a picture, with its top left corner at each place.
func withPortraits(t *testing.T, scene *image.NRGBA, places ...image.Point) *image.NRGBA {
	t.Helper()
	portrait, err := testimage.Portrait()
	if err != nil && runtime.GOOS != "linux" {
		t.Skip(err)
	}
	require.NoError(t, err)
	for _, place := range places {
		draw.Draw(scene, portrait.Bounds().Add(place), portrait, image.Point{}, draw.Src)
	}
	return scene
}

func openFor(t *testing.T, file []byte, config argumentlist.Config) *Source {
	t.Helper()
	source, err := Open(Input{File: write(t, file), Limits: testLimits})
	require.NoError(t, err)
	t.Cleanup(source.Close)
	require.NoError(t, source.Decode([]argumentlist.Config{config}))
	return source
}

var smallFaceCrop = argumentlist.Config{Width: 40, Height: 40, Position: argumentlist.Face, Format: argumentlist.PNG}

func TestFacesAreFoundUprightAndFromTheLeft(t *testing.T) {
	scene := withPortraits(t, withDecoy(), image.Pt(1050, 0), image.Pt(500, 0))
	inGrey := image.NewGray(scene.Rect)
	draw.Draw(inGrey, scene.Rect, scene, image.Point{}, draw.Src)
	for name, file := range map[string][]byte{
		"grey":   testimage.PNG(inGrey),
		"turned": fromCamera(testimage.JPEG(stored(scene, 6)), 6),
	} {
		boxes, err := openFor(t, file, smallFaceCrop).FindFaces()
		require.NoError(t, err)
		require.Len(t, boxes, 2, name)
		for i, left := range []int{500, 1050} {
			assert.InDelta(t, left+testimage.PortraitFace.X, boxes[i].X+boxes[i].W/2, 25, name)
			assert.InDelta(t, testimage.PortraitFace.Y, boxes[i].Y+boxes[i].H/2, 25, name)
		}
	}
}

func TestAFaceCropIsTheSameAloneInALadderAndAfterATrim(t *testing.T) {
	scene := withPortraits(t, withDecoy(), image.Pt(1088, 0))
	input := Input{File: write(t, testimage.PNG(scene))}
	// The face is so near the right edge that the crop ends there.
	ladder, err := renderAll(t, input, "w=60&h=60&position=face", "w=300&h=300&position=face",
		"w=60&h=60&position=east", "w=300&h=300&position=east", "w=60&h=60&position=attention")
	require.NoError(t, err)
	assert.Equal(t, ladder[2], ladder[0])
	assert.Equal(t, ladder[3], ladder[1])
	assert.NotEqual(t, ladder[4], ladder[0], "the decoy should mislead attention")

	alone, err := renderAll(t, input, "w=60&h=60&position=face")
	require.NoError(t, err)
	assert.Equal(t, ladder[0], alone[0])

	matted := testimage.Solid(1900, 700, white)
	draw.Draw(matted, scene.Rect.Add(image.Pt(33, 71)), scene, image.Point{}, draw.Src)
	assert.Equal(t, ladder[0], render(t, testimage.PNG(matted), "trim&w=60&h=60&position=face").data)
}

func TestAllFramesGetTheFirstFramesFaceCrop(t *testing.T) {
	first := image.NewPaletted(image.Rect(0, 0, 1100, 400), palette.WebSafe)
	draw.Draw(first, first.Rect, withPortraits(t, testimage.Solid(1100, 400, black), image.Pt(680, 0)), image.Point{}, draw.Src)
	second := image.NewPaletted(first.Rect, color.Palette{red, blue})
	draw.Draw(second, image.Rect(600, 0, 1100, 400), image.NewUniform(blue), image.Point{}, draw.Src)

	got := render(t, gifOf(t, first, second), "w=40&h=40&position=face&format=webp&lossless")
	assertColor(t, blue, got.NRGBAAt(0, 60), 3)
}

func TestKnownFacesAreNotSoughtAgain(t *testing.T) {
	closeUp := smallFaceCrop
	closeUp.FacePad = 1
	source := openFor(t, testimage.PNG(quadrants(800, 400)), closeUp)
	source.UseFaces([]plan.Rect{{X: 600, Y: 300, Size: plan.Size{W: 30, H: 30}}})
	output, err := source.Render(closeUp)
	require.NoError(t, err)
	got := decode(t, output.Data)
	assert.Equal(t, [2]int{40, 40}, got.size())
	got.assertQuadrants(t, 0, yellow, yellow, yellow, yellow)
}

func TestOtherVariantsDoNotLookForFaces(t *testing.T) {
	config := argumentlist.Config{Width: 40, Height: 40, Position: argumentlist.Attention}
	source := openFor(t, testimage.PNG(quadrants(80, 40)), config)
	_, err := source.Render(config)
	require.NoError(t, err)
	assert.False(t, source.findings.facesKnown)
}

func TestWithoutAFaceTheCropIsThatOfAttention(t *testing.T) {
	for _, left := range []int{0, 330, 700} {
		scene := testimage.Solid(800, 200, color.NRGBA{R: 120, G: 120, B: 120, A: 255})
		draw.Draw(scene, image.Rect(left, 70, left+50, 120), image.NewUniform(red), image.Point{}, draw.Src)
		for _, side := range []int{50, 133} {
			size := fmt.Sprintf("w=%d&h=%d", side, side)
			outputs, err := renderAll(t, Input{File: write(t, testimage.PNG(scene))}, size+"&position=face", size+"&position=attention")
			require.NoError(t, err)
			_, worst := distances(t, decode(t, outputs[1]).NRGBA, decode(t, outputs[0]).NRGBA)
			assert.LessOrEqual(t, worst, 2.0, "%s with the square at %d", size, left)
		}
	}
}

func TestFacesAreSoughtInPicturesOfAnyShape(t *testing.T) {
	for _, size := range []plan.Size{{W: 1, H: 1}, {W: 9000, H: 1}, {W: 2, H: 500}} {
		file := testimage.PNG(testimage.Solid(size.W, size.H, color.NRGBA{R: 200, A: 100}))
		assert.Equal(t, [2]int{1, 1}, render(t, file, "w=1&h=1&position=face").size(), "%v", size)
	}
}
