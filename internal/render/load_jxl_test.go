package render

import (
	"bytes"
	"image"
	"image/color"
	"image/gif"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
	"github.com/offprint-dev/offprint/internal/testkit/testjxl"
)

func TestAWideJPEGXL(t *testing.T) {
	picture := quadrants(2304, 64)
	grain := rand.New(rand.NewPCG(1, 2))
	for i := 0; i < len(picture.Pix); i += 4 {
		picture.Pix[i+1] += uint8(grain.IntN(16))
	}
	file := save(t, load(t, picture).Slice(0, 3), "jxlsave", vips.Int("effort", 3), vips.Floats("distance", 0.5))
	render(t, file, "w=288&format=png").assertQuadrants(t, 12, red, green, blue, yellow)
}

func TestAJPEGXLKeepsItsFramesDelaysAndLoopCount(t *testing.T) {
	var frames []*image.NRGBA
	for _, fill := range []color.NRGBA{red, green, blue} {
		frames = append(frames, testimage.Solid(40, 20, fill))
	}
	file := testjxl.Encode(t, testjxl.Options{Delays: []int{50, 200, 1000}, Plays: 2}, frames...)
	movie, err := gif.DecodeAll(bytes.NewReader(render(t, file, "w=20&format=gif").data))
	require.NoError(t, err)
	assert.Equal(t, []int{5, 20, 100}, movie.Delay)
	assert.Equal(t, 1, movie.LoopCount, "two plays are one repeat")
	assertColor(t, blue, render(t, file, "format=webp&lossless").NRGBAAt(5, 45), 0)
	assertHalves(t, render(t, file, "format=png"), red, red)
	assertHalves(t, render(t, file, "format=png&page=2"), green, green)
	assert.Equal(t, fault.PageNotFound, refusal(t, file, "page=4").Code)
	assert.Equal(t, fault.Damaged, refusal(t, file[:len(file)/2], "format=png").Code)
}

func TestAJPEGXLIsTurnedOnce(t *testing.T) {
	for orientation := 1; orientation <= 8; orientation++ {
		file := testjxl.Encode(t, testjxl.Options{Orientation: orientation}, stored(quadrants(48, 32), orientation))
		got := render(t, file, "format=png")
		assert.Equal(t, [2]int{48, 32}, got.size())
		got.assertQuadrants(t, 0, red, green, blue, yellow)
	}
}

func TestTheAlphaOfAJPEGXL(t *testing.T) {
	glass := color.NRGBA{R: 200, G: 100, B: 0, A: 128}
	file := testjxl.Encode(t, testjxl.Options{}, testimage.Solid(8, 8, glass))
	assertHalves(t, render(t, file, "format=png"), glass, glass)
}

func TestTheMetadataOfAJPEGXLIsKeptOnlyWhenAsked(t *testing.T) {
	const orientation, artist = "\x01\x12\x00\x03\x00\x00\x00\x01\x00\x06\x00\x00", "\x01\x3b\x00\x02\x00\x00\x00\x07\x00\x00\x00\x26"
	file := testjxl.Encode(t, testjxl.Options{
		EXIF: []byte("MM\x00*\x00\x00\x00\x08\x00\x02" + orientation + artist + "\x00\x00\x00\x00" + "Artist\x00"),
		XMP:  []byte(`<x:xmpmeta xmlns:x="adobe:ns:meta/"><a city="` + secret + `"/></x:xmpmeta>`),
	}, quadrants(48, 32))
	assert.Empty(t, sourceWarnings(t, Input{File: write(t, file)}))
	kept, stripped := render(t, file, "format=jpg&strip=false"), render(t, file, "format=jpg")
	assert.Equal(t, [2]int{48, 32}, kept.size(), "the orientation in the EXIF does not count")
	for _, text := range []string{"Artist", secret} {
		assert.Contains(t, string(kept.data), text)
		assert.NotContains(t, string(stripped.data), text)
	}
}
