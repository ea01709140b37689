package render

import (
	"errors"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/decoder/bmp"
	"github.com/offprint-dev/offprint/internal/render/icc"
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
	profile := s.profileOfBMP(file)
	s.loader.open = func(_ *Source, scope *vips.Scope, request loadRequest) vips.Image {
		image := request.decoded(scope, raster, func(samples []byte) error { return file.Decode(samples, bands) })
		return image.WithBlob(profileField, profile).WithDensity(float64(file.DensityX)/1000, float64(file.DensityY)/1000)
	}
	return nil
}

// profileOfBMP makes a profile of calibrated primaries. They come without a white, so it is that of sRGB, as in browsers.
func (s *Source) profileOfBMP(file *bmp.File) []byte {
	calibration := file.Calibration
	if calibration == nil {
		return file.Profile
	}
	point := func(channel int) icc.Point { return icc.Point{X: calibration.X[channel], Y: calibration.Y[channel]} }
	gamma := calibration.Gamma[1]
	space := icc.Space{
		Primaries: icc.Primaries{Red: point(0), Green: point(1), Blue: point(2), White: icc.SRGB.Primaries.White},
		Curve:     icc.Curve{Gamma: gamma},
	}
	profile, err := space.Profile(3)
	if err != nil {
		s.warn("the BMP file's calibration is impossible, so its colours were taken as sRGB")
		return nil
	}
	if calibration.Gamma != [3]float64{gamma, gamma, gamma} {
		s.warn("the BMP file has a gamma for each channel, and that of green was used for all")
	}
	return profile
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
