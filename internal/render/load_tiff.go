package render

import (
	"fmt"
	"math"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/decoder"
	"github.com/offprint-dev/offprint/internal/render/decoder/tiff"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func newTIFFLoader() loader {
	return loader{name: "tiffload", paged: true, bytesPerPixel: 4, prepare: prepareTIFF}
}

// prepareTIFF picks the picture, and who reads it.
func prepareTIFF(s *Source) error {
	file, err := tiff.Parse(s.file)
	if err != nil {
		return s.damaged(err)
	}
	if raw := file.Raw(); raw != nil {
		return s.prepareRaw(raw, file.Pages[0])
	}
	if file.PagesLost && s.input.Page > len(file.Pages) {
		return s.damaged(decoder.ErrTruncated)
	}
	if err := s.checkPage(len(file.Pages)); err != nil {
		return err
	}
	directory := file.Main()
	if s.input.Page > 1 {
		directory = file.Pages[s.input.Page-1]
	}
	if s.input.Page == 0 {
		s.warnOfOtherPages(file)
	}
	return s.prepareTIFFPicture(directory, len(file.Pages))
}

func (s *Source) warnOfOtherPages(file *tiff.File) {
	pages := 0
	for _, page := range file.Pages {
		if !page.IsAuxiliary() {
			pages++
		}
	}
	if pages > 1 {
		s.warn(fmt.Sprintf("the TIFF file has %d pages, and this is the first; page chooses another", pages))
	}
	if file.PagesLost {
		s.warn(fmt.Sprintf("the TIFF file is truncated or damaged after page %d", len(file.Pages)))
	}
	if file.Main().IsAuxiliary() {
		s.warn("the TIFF file marks this picture as a thumbnail, but no larger one could be found in it")
	}
}

// prepareRaw does not develop the sensor's data, and never lets a thumbnail stand for it.
func (s *Source) prepareRaw(raw *tiff.Raw, first tiff.Directory) error {
	if raw.Cut {
		return s.damaged(decoder.ErrTruncated)
	}
	if !raw.HasFullPreview() {
		return fault.New(fault.Unsupported,
			"the source is a %s file without a full-size preview, and raw data is not developed; export it as a JPEG or a TIFF", raw.Kind)
	}
	if err := s.checkPage(1); err != nil {
		return err
	}
	s.warn(fmt.Sprintf("the source is a %s file; its embedded preview was used, and its raw data was not developed", raw.Kind))
	s.Orientation = first.Orientation()
	s.loader.upright = true // The preview's own tag does not count.
	if raw.Preview.JPEG == nil {
		return s.prepareTIFFPicture(raw.Preview.Directory, 1)
	}
	return s.readEmbeddedJPEG(raw.Preview.JPEG)
}

func (s *Source) prepareTIFFPicture(directory tiff.Directory, pages int) error {
	picture, err := directory.Picture()
	if err != nil {
		return s.damaged(err)
	}
	stored := plan.Size{W: picture.Width, H: picture.Height}
	if err := s.checkPixels(stored, 1); err != nil {
		return err
	}
	s.warnOfSamples(picture)

	open := openCommonTIFF
	if !picture.IsCommon() {
		working, err := picture.WorkingBytes()
		if err != nil {
			return s.damaged(err)
		}
		open = openRareTIFF
		s.DecoderBytes += working + tiffRaster(picture).Bytes()
	}
	square := s.squareSize(picture)
	s.loader.open = func(s *Source, scope *vips.Scope, request loadRequest) vips.Image {
		image := open(s, scope, request, picture)
		if square != stored {
			density := max(picture.Density())
			image = stretch(image, square, picture.Alpha).WithDensity(density, density)
		}
		return image.WithInt("n-pages", pages)
	}
	return nil
}

func (s *Source) warnOfSamples(picture *tiff.Picture) {
	s.warnOfDroppedChannels(picture.DroppedChannels)
	switch {
	case picture.IsSigned():
		s.warn("the TIFF file has signed samples, of which the negative ones count as zero")
	case picture.IsFloat() && picture.Colors == 3:
		s.warn("the TIFF file has floating-point samples, which were taken as linear light and clipped to the range from 0 to 1")
	case picture.IsFloat():
		s.warn("the TIFF file has floating-point samples, which were clipped to the range from 0 to 1")
	}
}

func openCommonTIFF(s *Source, scope *vips.Scope, request loadRequest, picture *tiff.Picture) vips.Image {
	request.page = picture.Page()
	image := s.loadFile(scope, request)
	if picture.DroppedChannels == 0 {
		return image
	}
	return image.Slice(0, min(picture.Bands(), image.Bands()))
}

func tiffRaster(picture *tiff.Picture) vips.Raster {
	return vips.Raster{
		Size:        plan.Size{W: picture.Width, H: picture.Height},
		Bands:       picture.Bands(),
		SampleBytes: picture.SampleBytes,
		CMYK:        picture.Colors == 4,
	}
}

func openRareTIFF(s *Source, scope *vips.Scope, request loadRequest, picture *tiff.Picture) vips.Image {
	image := request.decoded(scope, tiffRaster(picture), func(samples []byte) error {
		return picture.Decode(s.input.File, samples)
	})
	return image.
		WithBlob(profileField, picture.Profile()).
		WithBlob("xmp-data", picture.XMP()).
		WithBlob("iptc-data", picture.IPTC()).
		WithInt("orientation", picture.Orientation()).
		WithDensity(picture.Density())
}

// squareSize returns the size at which a picture has square pixels. The coarser side grows, so that nothing is lost.
func (s *Source) squareSize(picture *tiff.Picture) plan.Size {
	// A scanner's two resolutions may differ by rounding. Those of a fax differ by 4% or more, and at most fourfold.
	const leastRatio, mostRatio = 1.01, 4.5
	size := plan.Size{W: picture.Width, H: picture.Height}
	across, down := picture.Density()
	if across == 0 || down == 0 {
		return size
	}
	ratio := max(across/down, down/across)
	switch {
	case ratio < leastRatio:
		return size
	case ratio > mostRatio:
		s.warn(fmt.Sprintf("the TIFF file says that one side of a pixel is %.0f times the other, which was ignored", ratio))
	case across > down:
		size.H = int(math.Round(float64(size.H) * ratio))
	default:
		size.W = int(math.Round(float64(size.W) * ratio))
	}
	return size
}

// stretch enlarges an image. One with alpha repeats its pixels, since mixing them would show the colour of clear ones.
func stretch(image vips.Image, size plan.Size, hasAlpha bool) vips.Image {
	interpolator := "bilinear"
	if hasAlpha {
		interpolator = "nearest"
	}
	across := float64(size.W) / float64(image.Size().W)
	down := float64(size.H) / float64(image.Size().H)
	// The offsets put the centres of the pixels in their places, where libvips would align their corners.
	offsetX, offsetY := (across-1)/2, (down-1)/2
	if hasAlpha {
		offsetX, offsetY = -0.5, -0.5
	}
	return image.Op("affine",
		vips.Floats("matrix", across, 0, 0, down),
		vips.Text("interpolate", interpolator),
		vips.Floats("oarea", 0, 0, float64(size.W), float64(size.H)),
		vips.Floats("odx", offsetX),
		vips.Floats("ody", offsetY),
		vips.Text("extend", "copy"),
		vips.Bool("premultiplied", true))
}
