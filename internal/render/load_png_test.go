package render

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/gif"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render/decoder/compose"
)

// An apngFrame is a rectangle of one colour on a canvas of 40x20.
type apngFrame struct {
	area     image.Rectangle
	fill     color.NRGBA
	disposal compose.Disposal
	blend    bool
	// numerator and denominator are the delay, in seconds.
	numerator, denominator uint16
}

var wholeCanvas, leftHalf, rightHalf = image.Rect(0, 0, 40, 20), image.Rect(0, 0, 20, 20), image.Rect(20, 0, 40, 20)

type apngWriter struct {
	file     []byte
	sequence uint32
}

func (w *apngWriter) chunk(name string, parts ...[]byte) {
	content := slices.Concat([]byte(name), slices.Concat(parts...))
	w.file = slices.Concat(w.file, bigEndian(uint32(len(content)-4)), content, bigEndian(crc32.ChecksumIEEE(content)))
}

func (w *apngWriter) numbered(name string, parts ...[]byte) {
	w.chunk(name, bigEndian(w.sequence), slices.Concat(parts...))
	w.sequence++
}

func bigEndian(values ...uint32) (encoded []byte) {
	for _, value := range values {
		encoded = binary.BigEndian.AppendUint32(encoded, value)
	}
	return encoded
}

func (f apngFrame) pixels(t testing.TB) []byte {
	row := append([]byte{0}, bytes.Repeat([]byte{f.fill.R, f.fill.G, f.fill.B, f.fill.A}, f.area.Dx())...)
	var packed bytes.Buffer
	writer := zlib.NewWriter(&packed)
	_, err := writer.Write(bytes.Repeat(row, f.area.Dy()))
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return packed.Bytes()
}

// animatedPNG has a default image that is no frame, if poster is set.
func animatedPNG(t testing.TB, plays uint32, poster *apngFrame, frames ...apngFrame) []byte {
	w := apngWriter{file: []byte("\x89PNG\r\n\x1a\n")}
	w.chunk("IHDR", bigEndian(40, 20), []byte{8, 6, 0, 0, 0})
	w.chunk("acTL", bigEndian(uint32(len(frames)), plays))
	if poster != nil {
		w.chunk("IDAT", poster.pixels(t))
	}
	for i, frame := range frames {
		operations := []byte{byte(frame.disposal), 0}
		if frame.blend {
			operations[1] = 1
		}
		area, delay := frame.area, uint32(frame.numerator)<<16|uint32(frame.denominator)
		w.numbered("fcTL", bigEndian(uint32(area.Dx()), uint32(area.Dy()), uint32(area.Min.X), uint32(area.Min.Y), delay), operations)
		if i == 0 && poster == nil {
			w.chunk("IDAT", frame.pixels(t))
			continue
		}
		w.numbered("fdAT", frame.pixels(t))
	}
	w.chunk("IEND")
	return w.file
}

func threeFramePNG(t testing.TB, poster *apngFrame) []byte {
	return animatedPNG(t, 2, poster,
		apngFrame{area: wholeCanvas, fill: red, numerator: 1, denominator: 20},
		apngFrame{area: wholeCanvas, fill: green, numerator: 20},
		apngFrame{area: wholeCanvas, fill: blue, numerator: 3, denominator: 3})
}

// sourceWarnings returns those that hold for every variant.
func sourceWarnings(t testing.TB, input Input) []string {
	t.Helper()
	if input.Limits == (Limits{}) {
		input.Limits = testLimits
	}
	source, err := Open(input)
	require.NoError(t, err)
	defer source.Close()
	return source.Warnings
}

func assertOneWarning(t testing.TB, file []byte, words string) {
	t.Helper()
	warnings := sourceWarnings(t, Input{File: write(t, file)})
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], words)
}

// assertHalves looks at the middle of the left and the right half. The colour of a clear pixel does not count.
func assertHalves(t testing.TB, got result, left, right color.NRGBA) {
	t.Helper()
	for i, want := range []color.NRGBA{left, right} {
		found := got.NRGBAAt(got.Rect.Dx()*(1+2*i)/4, got.Rect.Dy()/2)
		if found.A == 0 {
			found = color.NRGBA{}
		}
		assertColor(t, want, found, 1)
	}
}

func TestAnAPNGKeepsItsFramesDelaysAndLoopCount(t *testing.T) {
	for _, poster := range []*apngFrame{nil, {area: wholeCanvas, fill: yellow}} {
		file := threeFramePNG(t, poster)
		movie, err := gif.DecodeAll(bytes.NewReader(render(t, file, "w=20&format=gif").data))
		require.NoError(t, err)
		assert.Equal(t, []int{5, 20, 100}, movie.Delay)
		assert.Equal(t, 1, movie.LoopCount, "two plays are one repeat")

		got := render(t, file, "format=webp&lossless")
		require.Equal(t, 60, got.Rect.Dy())
		for frame, want := range []color.NRGBA{red, green, blue} {
			assertColor(t, want, got.NRGBAAt(5, 20*frame+5), 0)
		}
		still := render(t, file, "w=40")
		assert.Equal(t, "png", still.format)
		assert.NotContains(t, string(still.data), "acTL")
		assertHalves(t, still, red, red)
		assert.Equal(t, fault.PageNotFound, refusal(t, file, "page=4").Code)
	}
}

func TestAPNGDisposalAndBlending(t *testing.T) {
	glass := color.NRGBA{R: 0, G: 0, B: 200, A: 128}
	file := animatedPNG(t, 0, nil,
		apngFrame{area: wholeCanvas, fill: red},
		apngFrame{area: leftHalf, fill: glass, blend: true, disposal: compose.Restore},
		apngFrame{area: rightHalf, fill: glass, disposal: compose.Clear},
		apngFrame{area: leftHalf, fill: green})
	assertHalves(t, render(t, file, "page=2"), color.NRGBA{R: 110, G: 15, B: 115, A: 255}, red)
	assertHalves(t, render(t, file, "page=3"), red, glass)
	assertHalves(t, render(t, file, "page=4"), green, color.NRGBA{})
}

func TestAnInvalidAPNGGivesItsDefaultImage(t *testing.T) {
	file := animatedPNG(t, 0, &apngFrame{area: wholeCanvas, fill: yellow}, apngFrame{area: image.Rect(30, 0, 50, 20), fill: red})
	assertOneWarning(t, file, "default image")
	assertHalves(t, render(t, file, "format=webp&lossless"), yellow, yellow)
}

func TestAnAPNGOfTooManyPixelsIsStillAStill(t *testing.T) {
	source, err := Open(Input{File: write(t, threeFramePNG(t, nil)), Limits: Limits{SourcePixels: 40 * 20 * 2}})
	require.NoError(t, err)
	defer source.Close()
	assert.Equal(t, 1, source.Frames)
	require.Len(t, source.Warnings, 1)
	assert.Contains(t, source.Warnings[0], "only the first")
}
