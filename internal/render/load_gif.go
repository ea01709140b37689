package render

import (
	"errors"
	"slices"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/decoder"
	"github.com/offprint-dev/offprint/internal/render/decoder/compose"
	"github.com/offprint-dev/offprint/internal/render/decoder/gif"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func newGIFLoader() loader {
	return loader{name: "gifload", paged: true, animated: true, bytesPerPixel: 8, prepare: prepareGIF}
}

// prepareGIF fails a file that is cut, of which libvips would return the frames that are left.
func prepareGIF(s *Source) error {
	file, err := gif.Parse(s.file)
	if errors.Is(err, decoder.ErrTruncated) {
		return s.damaged(err)
	}
	if err != nil { // libvips reads the frames before the fault, as browsers do, and fails if there is none.
		s.warn("the GIF file is malformed, so any frames after the fault are missing")
		return nil //nolint:nilerr // The warning reports it.
	}
	if file.LacksEnd {
		s.warn("the GIF file lacks its end mark, so further frames may have been cut off")
	}
	if file.HasText {
		s.warn("the plain text blocks of the GIF file were not drawn")
	}
	if err := s.checkPixels(plan.Size{W: file.Width, H: file.Height}, len(file.Frames)); err != nil {
		return err
	}
	if !needsOwnCanvas(&file.Animation) {
		return nil
	}
	if file.HasOddCodes {
		s.warn("the GIF file has LZW codes of an odd size, so what its frames leave bare may be opaque or cropped")
		return nil
	}
	s.readComposed(&file.Animation, func(_ *vips.Scope, frames vips.Image) vips.Image { return frames })
	return nil
}

// needsOwnCanvas reports whether libvips would paint a bare part of the canvas, or crop it off.
// It keeps the canvas transparent only around frames that have a transparent colour.
func needsOwnCanvas(movie *compose.Animation) bool {
	const withAlpha = 4
	if !movie.Canvas().In(movie.Frames[0].Bounds) {
		return true
	}
	uncoversCanvas := func(frame compose.Frame) bool { return frame.Disposal != compose.Keep && !frame.Transparent }
	return movie.Bands() == withAlpha && slices.ContainsFunc(movie.Frames, uncoversCanvas)
}
