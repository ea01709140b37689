package render

import (
	"cmp"

	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/render/codec/avif"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// AVIF and HEIC are two codecs in one container, HEIF, and share a saver.
const (
	defaultHEIFQuality = 50
	maxHEIFEffort      = 9
	// defaultAVIFEffort trades a few percent of bytes for several times the speed of libvips's default, 4.
	defaultAVIFEffort = 1
)

var bimgAVIF = bimgSaver{
	imageType: bimg.AVIF,
	passes:    []string{"Q", "lossless", "effort"},
	fixes:     map[string]string{"bitdepth": "8", "compression": "av1"},
}

var bimgHEIC = bimgSaver{
	imageType: bimg.HEIF,
	passes:    []string{"Q", "lossless"},
	fixes:     map[string]string{"bitdepth": "8"},
}

func avifEncoding(config argumentlist.Config) encoding {
	e := encoding{saver: "heifsave", bimg: &bimgAVIF}
	e.setText("compression", "av1")
	e.setInt("effort", min(config.Effort.Or(defaultAVIFEffort), maxHEIFEffort))
	return withHEIFOptions(e, config)
}

func heicEncoding(config argumentlist.Config) encoding {
	e := encoding{saver: "heifsave", bimg: &bimgHEIC}
	if config.Effort.Set {
		e.setInt("effort", min(config.Effort.Value, maxHEIFEffort))
	}
	return withHEIFOptions(e, config)
}

func withHEIFOptions(e encoding, config argumentlist.Config) encoding {
	e.setBool("strip", !config.KeepMetadata)
	e.setInt("Q", cmp.Or(config.Quality, defaultHEIFQuality))
	e.setBool("lossless", config.Lossless)
	e.setInt("bitdepth", 8)
	if config.Lossless {
		e.setSubsampling(444) // libvips would still halve the chroma
		return e
	}
	e.setSubsampling(config.Subsampling)
	return e
}

// encodeHEIF settles by the picture what the query leaves open: the chroma, and the quality of an AVIF.
func (v *variant) encodeHEIF(scope *vips.Scope, pixels *vips.Pixels) ([]byte, error) {
	config := v.Config
	if config.Lossless {
		return v.save(scope, pixels, config)
	}
	picture := pictureOf(pixels)
	if v.plan.Format == argumentlist.AVIF && config.Quality == 0 {
		if !config.KeepMetadata {
			options := codec.Options{Subsampling: config.Subsampling, Effort: config.Effort.Or(codec.DefaultEffort)}
			return avif.EncodeDefault(picture, options)
		}
		quality, err := avif.DefaultSaverQuality(picture)
		if err != nil {
			return nil, err
		}
		config.Quality = quality
		config.Subsampling = cmp.Or(config.Subsampling, 444)
	}
	if config.Subsampling == 0 && codec.NeedsFullChroma(picture) {
		config.Subsampling = 444
	}
	return v.save(scope, pixels, config)
}
