package render

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

const defaultQuality = 80

// An encoding is a call of a libvips saver. Each format states its own, once, in a file named encode_<format>.go.
// Whether bimg can make that call follows from the options: see bimgOptions.
type encoding struct {
	saver   string
	options []saverOption
	bimg    *bimgSaver // nil if bimg cannot write the format
}

// A saverOption is spelled as libvips spells it.
type saverOption struct {
	name  string
	value string
}

func (e *encoding) setText(name, value string) {
	e.options = append(e.options, saverOption{name: name, value: value})
}

func (e *encoding) setInt(name string, value int) { e.setText(name, strconv.Itoa(value)) }

func (e *encoding) setBool(name string, value bool) { e.setText(name, strconv.FormatBool(value)) }

// setSubsampling takes 420 or 444. Any other value leaves the choice to libvips.
func (e *encoding) setSubsampling(subsampling int) {
	switch subsampling {
	case 420:
		e.setText("subsample_mode", "on")
	case 444:
		e.setText("subsample_mode", "off")
	}
}

func qualityOf(config argumentlist.Config) int { return cmp.Or(config.Quality, defaultQuality) }

func encodingFor(format argumentlist.Format, config argumentlist.Config) (encoding, error) {
	switch format {
	case argumentlist.JPEG:
		return jpegEncoding(config), nil
	case argumentlist.PDF:
		return pdfEncoding(config), nil
	case argumentlist.PNG:
		return pngEncoding(config), nil
	case argumentlist.WebP:
		return webpEncoding(config), nil
	case argumentlist.AVIF:
		return avifEncoding(config), nil
	case argumentlist.HEIC:
		return heicEncoding(config), nil
	case argumentlist.GIF:
		return gifEncoding(config), nil
	case argumentlist.TIFF:
		return tiffEncoding(config), nil
	case argumentlist.JPEG2000:
		return jpeg2000Encoding(config), nil
	}
	return encoding{}, fmt.Errorf("%q is not an output format", format)
}

const stillWarning = "%s is written as a still, so only the first of %d frames is kept; webp and gif keep them all"

// encode turns the finished frames into a file of the variant's format.
func (v *variant) encode(frames *vips.Pixels) ([]byte, error) {
	var scope vips.Scope
	defer scope.Close()
	pixels, err := v.fitBands(scope.Wrap(frames)).Pixels()
	if err != nil {
		return nil, err
	}
	format := v.plan.Format
	if format == argumentlist.BlurHash {
		return encodeBlurHash(scope.Wrap(pixels))
	}
	if v.plan.Frames < v.source.Frames {
		v.warn(fmt.Sprintf(stillWarning, format, v.source.Frames))
	}
	encode := v.encodeFormat
	if v.searchesQuality() {
		encode = v.encodeToScore
	}
	data, err := encode(&scope, pixels)
	if err != nil {
		return nil, err
	}
	if format == argumentlist.WebP && !v.KeepMetadata {
		data = withoutWebPMetadata(data)
	}
	if format == argumentlist.PDF {
		data = wrapInPDF(data, pixels.Size, pixels.Bands)
	}
	return v.withNotice(data), nil
}

// encodeFormat lets a format look at the picture before it settles on its options.
func (v *variant) encodeFormat(scope *vips.Scope, pixels *vips.Pixels) ([]byte, error) {
	switch v.plan.Format {
	case argumentlist.JPEG:
		return v.encodeJPEG(scope, pixels)
	case argumentlist.PNG:
		return v.encodePNG(scope, pixels)
	case argumentlist.GIF:
		return v.encodeGIF(scope, pixels)
	case argumentlist.WebP:
		return v.encodeWebP(scope, pixels)
	case argumentlist.AVIF, argumentlist.HEIC:
		return v.encodeHEIF(scope, pixels)
	}
	return v.save(scope, pixels, v.Config)
}

// pictureOf shares the samples, which last as long as their scope.
func pictureOf(pixels *vips.Pixels) codec.Picture {
	return codec.Picture{Width: pixels.W, Height: pixels.H, Bands: pixels.Bands, Samples: pixels.Samples()}
}

// fitBands gives a picture the bands that its format holds.
func (v *variant) fitBands(image vips.Image) vips.Image {
	format := v.plan.Format
	opaqueOnly := format == argumentlist.JPEG || format == argumentlist.PDF || format == argumentlist.BlurHash
	holdsGrey := format == argumentlist.PNG || format == argumentlist.TIFF || format == argumentlist.JPEG2000
	switch {
	case opaqueOnly:
		return flatten(image, v.Background)
	case v.Alpha:
		return withAlpha(image.To("srgb"))
	case image.Bands() < 3 && !holdsGrey:
		return image.To("srgb")
	}
	return image
}

// save encodes a still with bimg if bimg can express every option. Everything else goes to libvips directly.
func (v *variant) save(scope *vips.Scope, pixels *vips.Pixels, config argumentlist.Config) ([]byte, error) {
	chosen, err := encodingFor(v.plan.Format, config)
	if err != nil {
		return nil, err
	}
	options, expressible := chosen.bimgOptions()
	if expressible && v.plan.Frames == 1 {
		if pixels.Bands < 3 {
			options.Interpretation = bimg.InterpretationBW
		}
		return bimg.Resize(pixels.TIFF(), options)
	}

	image := scope.Wrap(pixels)
	if v.plan.Frames > 1 {
		image = image.WithFieldsOf(v.source.first, "delay", "loop")
		image = image.WithInt("page-height", v.plan.Output.H)
	}
	if config.KeepMetadata {
		image = withMetadataOf(image, v.source.first)
	}
	args := make([]vips.Arg, len(chosen.options))
	for i, option := range chosen.options {
		args[i] = vips.Text(option.name, option.value)
	}
	return image.Save(chosen.saver, args...)
}
