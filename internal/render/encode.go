package render

import (
	"cmp"
	"fmt"

	"github.com/bbrks/go-blurhash"
	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// defaultAVIFEffort trades a few percent of bytes for several times the speed of libvips's default, 4.
const defaultAVIFEffort = 1

func (v *variant) quality() int {
	if v.plan.Format == argumentlist.AVIF || v.plan.Format == argumentlist.HEIC {
		return cmp.Or(v.Quality, 50)
	}
	return cmp.Or(v.Quality, 80)
}

func (v *variant) encode(pixels *vips.Pixels) (data []byte, err error) {
	var scope vips.Scope
	defer scope.Close()
	if pixels, err = v.fitBands(scope.Wrap(pixels)).Pixels(); err != nil {
		return nil, err
	}
	format := v.plan.Format
	if format == argumentlist.BlurHash {
		return encodeBlurHash(scope.Wrap(pixels))
	}
	if options, expressible := v.bimgOptions(pixels); expressible {
		data, err = bimg.Resize(pixels.TIFF(), options)
	} else {
		data, err = v.save(scope.Wrap(pixels))
	}
	switch {
	case err != nil:
		return nil, err
	case format == argumentlist.WebP && !v.KeepMetadata:
		return withoutWebPMetadata(data), nil
	case format == argumentlist.PDF:
		return wrapInPDF(data, pixels.Size, pixels.Bands), nil
	}
	return data, nil
}

// fitBands gives a picture the bands that its format holds.
func (v *variant) fitBands(image vips.Image) vips.Image {
	switch format := v.plan.Format; {
	case format == argumentlist.JPEG, format == argumentlist.PDF, format == argumentlist.BlurHash:
		return flatten(image, v.Background)
	case v.Alpha:
		return withAlpha(image.To("srgb"))
	case image.Bands() < 3 && format != argumentlist.PNG && format != argumentlist.TIFF && format != argumentlist.JPEG2000:
		return image.To("srgb")
	}
	return image
}

// bimgOptions reports whether bimg can express the encoding.
func (v *variant) bimgOptions(pixels *vips.Pixels) (bimg.Options, bool) {
	options := bimg.Options{Quality: v.quality(), StripMetadata: true, NoAutoRotate: true, Lossless: v.Lossless, Interlace: v.Progressive}
	if pixels.Bands < 3 {
		options.Interpretation = bimg.InterpretationBW
	}
	expressible := v.plan.Frames == 1 && !v.KeepMetadata
	switch v.plan.Format {
	case argumentlist.JPEG, argumentlist.PDF:
		options.Type, expressible = bimg.JPEG, expressible && v.Subsampling == 0
	case argumentlist.PNG:
		options.Type, expressible = bimg.PNG, expressible && !v.Effort.Set && !v.Palette && !v.Bitonal
	case argumentlist.WebP:
		options.Type, expressible = bimg.WEBP, expressible && !v.Effort.Set
	case argumentlist.AVIF:
		options.Type, options.Speed = bimg.AVIF, 9-min(v.Effort.Or(defaultAVIFEffort), 9)
		expressible = expressible && !v.Lossless // bimg would still halve the chroma
	case argumentlist.HEIC:
		options.Type, expressible = bimg.HEIF, expressible && !v.Effort.Set && !v.Lossless
	case argumentlist.GIF:
		options.Type, expressible = bimg.GIF, expressible && !v.Effort.Set && !v.Progressive
	default: // bimg cannot compress a TIFF, and has no JPEG 2000
		expressible = false
	}
	return options, expressible
}

// save encodes what bimg cannot.
func (v *variant) save(image vips.Image) ([]byte, error) {
	if v.plan.Frames > 1 {
		image = image.WithFieldsOf(v.source.first, "delay", "loop").WithInt("page-height", v.plan.Output.H)
	}
	if v.KeepMetadata {
		image = withMetadataOf(image, v.source.first)
	}
	strip, quality, lossless := vips.Bool("strip", !v.KeepMetadata), vips.Int("Q", v.quality()), vips.Bool("lossless", v.Lossless)
	interlace := vips.Bool("interlace", v.Progressive)
	chroma := vips.Text("subsample_mode", cmp.Or(map[int]string{420: "on", 444: "off"}[v.Subsampling], "auto"))
	if v.Lossless && v.plan.Format != argumentlist.JPEG {
		chroma = vips.Text("subsample_mode", "off")
	}
	switch v.plan.Format {
	case argumentlist.JPEG, argumentlist.PDF:
		return image.Save("jpegsave", strip, quality, interlace, chroma, vips.Bool("optimize_coding", true))
	case argumentlist.PNG:
		depth := vips.Int("bitdepth", 8)
		if v.Bitonal && !v.Alpha {
			depth = vips.Int("bitdepth", 1)
		}
		return image.Save("pngsave", strip, interlace, depth, vips.Bool("palette", v.Palette), vips.Int("compression", min(v.Effort.Or(6), 9)), vips.Text("filter", pngFilter(v.Palette || v.Bitonal)))
	case argumentlist.WebP:
		return image.Save("webpsave", strip, quality, lossless, vips.Int("effort", min(v.Effort.Or(4), 6)))
	case argumentlist.AVIF:
		return image.Save("heifsave", strip, quality, lossless, chroma, vips.Text("compression", "av1"), vips.Int("bitdepth", 8), vips.Int("effort", min(v.Effort.Or(defaultAVIFEffort), 9)))
	case argumentlist.HEIC:
		return image.Save("heifsave", strip, quality, lossless, chroma, vips.Int("bitdepth", 8), vips.Int("effort", min(v.Effort.Or(4), 9)))
	case argumentlist.GIF:
		return image.Save("gifsave", strip, interlace, vips.Int("effort", max(v.Effort.Or(7), 1)))
	case argumentlist.TIFF:
		if v.Bitonal {
			return image.Save("tiffsave", strip, vips.Int("bitdepth", 1), vips.Text("compression", "ccittfax4"))
		}
		return image.Save("tiffsave", strip, vips.Text("compression", "deflate"))
	case argumentlist.JPEG2000:
		// This saver's Q is a signal-to-noise ratio in decibels.
		return image.Save("jp2ksave", lossless, vips.Text("subsample_mode", "off"), vips.Int("Q", 25+v.quality()/4))
	}
	return nil, fmt.Errorf("%q is not an output format", v.plan.Format)
}

// pngFilter: prediction helps samples, and only scrambles palette indexes.
func pngFilter(indexed bool) string {
	if indexed {
		return "none"
	}
	return "all"
}

func encodeBlurHash(image vips.Image) ([]byte, error) {
	small, err := stretched(image, image.Size().Scaled(min(1, 64/float64(max(image.Size().W, image.Size().H))))).Pixels()
	if err != nil {
		return nil, err
	}
	hash, err := blurhash.Encode(4, 3, toNRGBA(small))
	return []byte(hash), err
}
