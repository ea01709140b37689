package render

import (
	"fmt"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/decoder/compose"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// framesWithinLimit returns how many frames of an APNG or a JPEG XL count. Both formats are read as stills by much software,
// so one with too many pixels in all gives its first frame instead of an error.
func (s *Source) framesWithinLimit(size plan.Size, frames int) (int, error) {
	tooLarge := s.checkPixels(size, frames)
	if tooLarge == nil {
		return frames, nil
	}
	if s.input.Page > 1 {
		return 0, tooLarge
	}
	s.warn(fmt.Sprintf("the frames of the animation pass the limit of %.0f megapixels, so only the first was used",
		float64(s.input.Limits.SourcePixels)/1e6))
	return 1, nil
}

// heldFrames returns how many of an animation's frames a decoder of our own may hold at once.
func (s *Source) heldFrames(frames int) int64 {
	if s.input.Page > 0 {
		return 1
	}
	return int64(frames)
}

// readComposed has the source read as an animation that we compose ourselves. describe adds the file's metadata.
func (s *Source) readComposed(movie *compose.Animation, describe func(scope *vips.Scope, frames vips.Image) vips.Image) {
	raster := vips.Raster{Size: plan.Size{W: movie.Width, H: movie.Height}, Bands: movie.Bands(), SampleBytes: 1}
	s.DecoderBytes += raster.Bytes() * s.heldFrames(len(movie.Frames))
	s.loader.paged = true
	s.loader.animated = true
	s.loader.bytesPerPixel = compose.WorkingBytesPerPixel
	s.loader.open = func(_ *Source, scope *vips.Scope, request loadRequest) vips.Image {
		frames := request.decoded(scope, raster, func(samples []byte) error {
			return movie.Compose(request.firstFrame(), request.frameCount(), samples)
		})
		return describe(scope, frames).WithInt("n-pages", len(movie.Frames)).WithTiming(movie.Delays(), movie.Plays)
	}
}
