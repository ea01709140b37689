package render

import (
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/decoder/jp2"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func newJP2Loader() loader {
	return loader{name: "jp2kload", bytesPerPixel: 16, prepare: prepareJP2}
}

func prepareJP2(s *Source) error {
	file, err := jp2.Parse(s.file)
	if err != nil {
		return s.damaged(err)
	}
	if file.IsCommon() {
		return nil
	}
	size := plan.Size{W: file.Width, H: file.Height}
	// Every channel is decoded, so those beyond a picture's own count as further frames.
	const mostBands = 5
	if err := s.checkPixels(size, (file.Channels+mostBands-1)/mostBands); err != nil {
		return err
	}
	s.warnOfDroppedChannels(file.Channels - file.Bands())
	raster := vips.Raster{Size: size, Bands: file.Bands(), SampleBytes: file.SampleBytes, CMYK: file.Colors == 4}
	s.DecoderBytes += raster.Bytes()
	s.loader.bytesPerPixel = int64(file.Channels) * jp2.BytesPerChannel
	s.loader.open = func(s *Source, scope *vips.Scope, request loadRequest) vips.Image {
		return request.decoded(scope, raster, func(samples []byte) error { return file.Decode(s.input.File, samples) })
	}
	return nil
}
