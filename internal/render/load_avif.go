package render

import (
	"fmt"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/codec/avif"
	"github.com/offprint-dev/offprint/internal/render/heif"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// An av1Stream is a still or an animation that libavif has agreed to decode.
type av1Stream struct {
	avif.Header
	file    []byte
	options avif.DecodeOptions
	delays  []int
	plays   int
}

// openAV1 returns nil if libavif cannot read the header. The next way to open the file then succeeds, or says what is wrong.
func openAV1(s *Source, file []byte, isSequence bool) *av1Stream {
	options := avif.DecodeOptions{Sequence: isSequence, MostPixels: s.input.Limits.SourcePixels}
	decoder, err := avif.NewDecoder(file, options)
	if err != nil {
		return nil
	}
	defer decoder.Close()
	return &av1Stream{Header: decoder.Header, file: file, options: options}
}

func openAVIFStill(s *Source, image *heif.Image) *av1Stream {
	stream := openAV1(s, image.Alone, false)
	if stream == nil || (image.Alpha && stream.Bands != 4) { // libavif 0.11 overlooks alpha that each tile has for itself.
		return nil
	}
	return stream
}

// openAVIFSequence returns nil if the sequence cannot be played.
func openAVIFSequence(s *Source, sequence *heif.Sequence) *heifSource {
	stream := openAV1(s, sequence.Alone(), true)
	if stream == nil {
		return nil
	}
	first, err := sequence.FirstFrame()
	if err != nil {
		return nil
	}
	first.Alone = stream.file
	h := &heifSource{Image: first, pages: 1, av1: stream}
	if float64(stream.size().Pixels())*float64(stream.Frames) > float64(s.input.Limits.SourcePixels) {
		s.warn(fmt.Sprintf("the source's %d frames have more pixels than the limit, so only the first was read", stream.Frames))
		return h
	}
	h.pages = stream.Frames
	stream.delays = sequence.Delays(stream.Frames)
	stream.plays = sequence.Plays
	s.loader.animated = true
	if s.input.Page == 0 {
		s.DecoderBytes += stream.raster(stream.size()).Bytes() * int64(stream.Frames)
	}
	return h
}

func (a *av1Stream) size() plan.Size { return plan.Size{W: a.Width, H: a.Height} }

func (a *av1Stream) raster(size plan.Size) vips.Raster {
	return vips.Raster{Size: size, Bands: a.Bands, SampleBytes: a.SampleBytes}
}

func (a *av1Stream) open(scope *vips.Scope, request loadRequest, crop plan.Rect) vips.Image {
	if !a.options.Sequence {
		request.page = 0 // The page has been made a file of its own.
	}
	image := request.decoded(scope, a.raster(crop.Size), func(samples []byte) error {
		decoder, err := avif.NewDecoder(a.file, a.options)
		if err != nil {
			return err
		}
		defer decoder.Close()
		frameBytes := len(samples) / request.frameCount()
		for index := range request.frameCount() {
			if err := a.decodeCropped(decoder, request.firstFrame()+index, crop, samples[index*frameBytes:][:frameBytes]); err != nil {
				return err
			}
		}
		return nil
	})
	return image.WithTiming(a.delays, a.plays)
}

func (a *av1Stream) decodeCropped(decoder *avif.Decoder, frame int, crop plan.Rect, samples []byte) error {
	if crop.Size == a.size() {
		return decoder.Decode(frame, samples)
	}
	whole := make([]byte, a.raster(a.size()).Bytes())
	if err := decoder.Decode(frame, whole); err != nil {
		return err
	}
	pixelBytes := a.Bands * a.SampleBytes
	rowBytes := crop.W * pixelBytes
	for y := range crop.H {
		copy(samples[y*rowBytes:][:rowBytes], whole[((crop.Y+y)*a.Width+crop.X)*pixelBytes:])
	}
	return nil
}
