package render

import (
	"image"
	"image/color"
	"image/draw"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// matted sets a picture off the middle of a border, and off the grid of a JPEG's blocks.
func matted(picture image.Image, border color.NRGBA) *image.NRGBA {
	whole := testimage.Solid(picture.Bounds().Dx()+100, picture.Bounds().Dy()+70, border)
	draw.Draw(whole, picture.Bounds().Add(image.Pt(37, 21)), picture, image.Point{}, draw.Src)
	return whole
}

func TestATrimmedPictureRendersAsIfItHadNoBorder(t *testing.T) {
	picture := quadrants(202, 102)
	bare, bordered := testimage.PNG(picture), testimage.PNG(matted(picture, white))
	for _, query := range []string{"", "w=31", "w=40&h=40&position=west", "rotate=90&flip&w=50", "w=300&allowUpscale", "rotate=20"} {
		assert.Equal(t, render(t, bare, query).Pix, render(t, bordered, "trim&"+query).Pix, query)
	}
}

func TestWhatATrimLeaves(t *testing.T) {
	speck := matted(testimage.Solid(40, 20, red), white)
	speck.SetNRGBA(130, 80, color.NRGBA{R: 240, G: 240, B: 240, A: 255})
	inACorner := testimage.Solid(90, 90, white)
	draw.Draw(inACorner, image.Rect(0, 0, 40, 20), image.NewUniform(red), image.Point{}, draw.Src)
	clearOfManyColors := testimage.Paint(140, 90, func(x, y int) color.NRGBA { return color.NRGBA{R: uint8(3 * x), G: uint8(5 * y)} })
	draw.Draw(clearOfManyColors, image.Rect(9, 9, 49, 29), image.NewUniform(black), image.Point{}, draw.Src)
	inGrey := image.NewGray(speck.Rect)
	draw.Draw(inGrey, speck.Rect, speck, image.Point{}, draw.Src)

	for name, c := range map[string]struct {
		picture image.Image
		query   string
		want    [2]int
	}{
		"a speck within the tolerance": {speck, "trim=15", [2]int{40, 20}},
		"a speck beyond it":            {speck, "trim=14", [2]int{94, 60}},
		"grey":                         {inGrey, "trim", [2]int{40, 20}},
		"a region comes first":         {speck, "trim&region=57,0,50,90", [2]int{20, 20}},
		"a region of a turned picture": {speck, "trim&rotate=90&region=0,57,90,50", [2]int{20, 20}},
		"content in a corner":          {inACorner, "trim", [2]int{40, 20}},
		"a clear border":               {clearOfManyColors, "trim=0", [2]int{40, 20}},
		"the border's colour":          {speck, "trim&trimColor=ffffff", [2]int{40, 20}},
		"another colour":               {speck, "trim&trimColor=000000", [2]int{140, 90}},
		"no border":                    {quadrants(80, 40), "trim", [2]int{80, 40}},
	} {
		assert.Equal(t, c.want, render(t, testimage.PNG(c.picture), c.query).size(), name)
	}
}

func TestATrimPassesOverTheRingingOfAJPEG(t *testing.T) {
	for _, border := range []color.NRGBA{white, black} {
		scene := matted(quadrants(200, 100), border)
		for _, orientation := range []int{1, 6} {
			file := fromCamera(save(t, load(t, stored(scene, orientation)), "jpegsave"), orientation)
			assert.Equal(t, [2]int{200, 100}, render(t, file, "trim").size(), "%v, orientation %d", border, orientation)
			assert.Greater(t, render(t, file, "trim=0").size()[0], 200, "the file should have noise")
		}
	}
}

func TestATrimHasOneBoxForAllFramesAndFormats(t *testing.T) {
	var frames []*image.Paletted
	for i := range 3 {
		frame := image.NewPaletted(image.Rect(0, 0, 100, 60), color.Palette{white, red})
		draw.Draw(frame, image.Rect(10+20*i, 20, 30+20*i, 40), image.NewUniform(red), image.Point{}, draw.Src)
		frames = append(frames, frame)
	}
	file := gifOf(t, frames...)
	moving := render(t, file, "trim")
	assert.Equal(t, [2]int{60, 20}, moving.size())
	for i := range 3 {
		assertColor(t, red, moving.NRGBAAt(20*i+10, 20*i+10), 3)
	}
	assert.Equal(t, [2]int{60, 20}, render(t, file, "trim&format=png").size())
	assert.Equal(t, [2]int{20, 20}, render(t, file, "trim&page=2").size())
}

func TestAVectorIsTrimmedBetweenItsOwnPixels(t *testing.T) {
	icon := []byte(`<svg xmlns="http://www.w3.org/2000/svg" width="32" height="32">
		<rect x="4.5" y="8.25" width="20.5" height="10.25" fill="#dc1e1e"/></svg>`)
	got := render(t, icon, "trim&w=410&allowUpscale&format=png")
	assert.Equal(t, [2]int{410, 205}, got.size())
	assertColor(t, red, got.NRGBAAt(0, 0), 3)
	assertColor(t, red, got.NRGBAAt(409, 204), 3)

	poster := []byte(`<svg xmlns="http://www.w3.org/2000/svg" width="2500" height="1000">
		<rect x="101" y="803" width="333" height="77"/></svg>`)
	assert.Equal(t, [2]int{333, 77}, render(t, poster, "trim&format=png").size())
}

func TestATrimIsTheSameFromAMaster(t *testing.T) {
	file := write(t, testimage.JPEG(matted(quadrants(2400, 1700), white)))
	const query = "trim&w=120&format=png"
	fresh, err := renderAll(t, Input{File: file}, query)
	require.NoError(t, err)
	assert.Equal(t, [2]int{120, 85}, decode(t, fresh[0]).size())

	master := filepath.Join(t.TempDir(), "master")
	_, err = renderAll(t, Input{File: file, Master: master}, "region=0,0,9,9")
	require.NoError(t, err)
	mastered, err := renderAll(t, Input{Master: master}, "trim=90&region=0,0,900,900&w=50", query)
	require.NoError(t, err)
	assert.Equal(t, fresh[0], mastered[1])
}

func TestAPictureThatIsAllBorderStaysWholeAndWarns(t *testing.T) {
	config := argumentlist.Config{Trim: argumentlist.Some(argumentlist.DefaultTrim)}
	source := openFor(t, testimage.PNG(testimage.Solid(30, 20, red)), config)
	for _, format := range []argumentlist.Format{argumentlist.PNG, argumentlist.WebP} {
		config.Format = format
		output, err := source.Render(config)
		require.NoError(t, err)
		assert.Equal(t, 30, output.W)
		require.Len(t, output.Warnings, 1)
		assert.Contains(t, output.Warnings[0], "all border")
	}
}
