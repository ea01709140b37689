package render

import (
	"image/gif"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/render/decoder/apng"
	"github.com/offprint-dev/offprint/internal/render/decoder/bmp"
	"github.com/offprint-dev/offprint/internal/render/decoder/compose"
	gifdecoder "github.com/offprint-dev/offprint/internal/render/decoder/gif"
	"github.com/offprint-dev/offprint/internal/render/decoder/jpeg"
	"github.com/offprint-dev/offprint/internal/render/decoder/tiff"
	"github.com/offprint-dev/offprint/internal/render/icc"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// isSmall stands in for the limit on pixels, which a source checks between the header and the decode.
func isSmall(width, height, frames int) bool {
	return float64(width)*float64(height)*float64(frames) <= 1<<16
}

// checkFramesAgree holds that a frame is the same alone as among all the others.
func checkFramesAgree(t *testing.T, movie *compose.Animation) {
	frames := len(movie.Frames)
	if !isSmall(movie.Width, movie.Height, frames) {
		return
	}
	size := movie.Width * movie.Height * movie.Bands()
	all, last := make([]byte, size*frames), make([]byte, size)
	if movie.Compose(0, frames, all) != nil {
		return
	}
	require.NoError(t, movie.Compose(frames-1, 1, last))
	require.Equal(t, all[size*(frames-1):], last)
}

func FuzzAPNG(f *testing.F) {
	f.Add(threeFramePNG(f, nil))
	f.Add(animatedPNG(f, 0, &apngFrame{area: wholeCanvas}, apngFrame{area: leftHalf, fill: red, blend: true, disposal: compose.Restore}))
	f.Fuzz(func(t *testing.T, file []byte) {
		if movie, err := apng.Parse(file); err == nil {
			checkFramesAgree(t, movie)
		}
	})
}

func FuzzGIF(f *testing.F) {
	f.Add(opaqueGIF(f, wholeCanvas, gif.DisposalBackground, leftHalf, rightHalf))
	f.Add(opaqueGIF(f, wholeCanvas, gif.DisposalPrevious, wholeCanvas, rightHalf))
	f.Fuzz(func(t *testing.T, file []byte) {
		if parsed, err := gifdecoder.Parse(file); err == nil {
			checkFramesAgree(t, &parsed.Animation)
		}
	})
}

func FuzzBMP(f *testing.F) {
	f.Add(testBitmap{headerSize: 12, depth: 1, palette: primaries[:2], pixels: "\x80\x00\x00\x00\x40\x00\x00\x00"}.file())
	f.Add(testBitmap{headerSize: 40, depth: 4, compression: 2, palette: primaries[:], pixels: "\x02\x23\x00\x02\x01\x01\x00\x01"}.file())
	f.Add(testBitmap{headerSize: 124, depth: 16, compression: 3, extension: littleEndian(1, 6, 8, 0xf000), pixels: "12345678"}.file())
	f.Fuzz(func(t *testing.T, file []byte) {
		parsed, err := bmp.Parse(file)
		if err != nil || parsed.Embedded != nil || !isSmall(parsed.Width, parsed.Height, 1) {
			return
		}
		bands, err := parsed.Bands()
		if err != nil {
			return
		}
		samples := make([]byte, parsed.Width*parsed.Height*bands*parsed.SampleBytes())
		if err := parsed.Decode(samples, bands); err != nil {
			t.Log(err)
		}
	})
}

func FuzzTIFF(f *testing.F) {
	picture := tiffPicture(quadrants(4, 4), 4, 12).with(tiffTags{tiffExtraSamples: {1}})
	camera := picture.with(tiffTags{tiffSubfileType: {1}, tiffDNGVersion: {1}})
	camera.children = []tiffDirectory{picture.with(tiffTags{tiffPhotometric: {32803}})}
	f.Add(tiffFile(picture, picture))
	f.Add(tiffFile(camera))
	f.Fuzz(func(t *testing.T, file []byte) {
		parsed, err := tiff.Parse(file)
		if err != nil || parsed.Raw() != nil {
			return
		}
		picture, err := parsed.Main().Picture()
		if err != nil || !isSmall(picture.Width, picture.Height, 1) {
			return
		}
		if _, err := picture.WorkingBytes(); err != nil {
			return
		}
		if err := picture.Decode(write(t, file), make([]byte, tiffRaster(picture).Bytes())); err != nil {
			t.Log(err)
		}
	})
}

func FuzzJPEGFrame(f *testing.F) {
	f.Add(testimage.JPEG(quadrants(8, 4))[:200])
	f.Fuzz(func(t *testing.T, file []byte) {
		frame, found := jpeg.ReadFrame(file)
		if !found {
			return
		}
		longer, found := jpeg.ReadFrame(append(file[:len(file):len(file)], "more"...))
		require.True(t, found)
		require.Equal(t, [3]int{frame.Width, frame.Height, frame.Components}, [3]int{longer.Width, longer.Height, longer.Components},
			"what follows the header has no bearing on it")
	})
}

// FuzzPNGColor reaches the reader of profiles too, through the iCCP chunk.
func FuzzPNGColor(f *testing.F) {
	f.Add([]byte("cICP"), []byte{9, 16, 0, 1})
	f.Add([]byte("cHRM"), bigEndian(31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000))
	f.Add([]byte("iCCP"), greyProfile(f, 1.8))
	f.Fuzz(func(t *testing.T, name, content []byte) {
		chunk := colorChunk(string(name), content)
		if string(name) == "iCCP" {
			chunk = profileChunk(t, content)
		}
		source := &Source{file: withColorChunks(quadrants(2, 2), chunk, colorChunk("gAMA", bigEndian(50000)))}
		for _, bands := range []int{1, 3} {
			if space := source.pngColorSpace(bands); space.profile != nil {
				require.Equal(t, bands, icc.Bands(space.profile))
			}
		}
	})
}
