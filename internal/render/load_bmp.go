package render

import (
	"errors"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/decoder/bmp"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/source/sniff"
)

func newBMPLoader() loader {
	return loader{prepare: prepareBMP}
}

func prepareBMP(s *Source) error {
	file, err := bmp.Parse(s.file)
	if err != nil {
		return s.damaged(err)
	}
	size := plan.Size{W: file.Width, H: file.Height}
	if err := s.checkPixels(size, 1); err != nil {
		return err
	}
	if file.MoreImages {
		s.warn("the BMP file is an array of bitmaps, and this is the first")
	}
	if file.LostProfile {
		s.warn("the BMP file names a colour profile that it does not hold, so its colours were taken as sRGB")
	}
	if file.Embedded != nil {
		return s.prepareEmbeddedInBMP(file.Embedded)
	}

	bands, err := file.Bands()
	if err != nil {
		return s.damaged(err)
	}
	raster := vips.Raster{Size: size, Bands: bands, SampleBytes: file.SampleBytes()}
	s.DecoderBytes += raster.Bytes()
	s.loader.open = func(_ *Source, scope *vips.Scope, request loadRequest) vips.Image {
		image := request.decoded(scope, raster, func(samples []byte) error { return file.Decode(samples, bands) })
		return image.WithBlob(profileField, file.Profile).WithDensity(float64(file.DensityX)/1000, float64(file.DensityY)/1000)
	}
	return nil
}

func (s *Source) prepareEmbeddedInBMP(embedded []byte) error {
	switch sniff.Format(embedded[:min(len(embedded), sniff.HeadSize)]) {
	case "jpg":
		return s.readEmbeddedJPEG(embedded)
	case "png":
		return s.readEmbeddedPNG(embedded)
	}
	return s.damaged(errors.New("the JPEG or PNG that it announces is not there"))
}
