package render

import (
	"cmp"

	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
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
	// Subsampling alone does not take a picture away from bimg, because a cache key keeps the bytes of stored variants.
	if _, throughBimg := e.bimgOptions(); !throughBimg {
		e.setSubsampling(config.Subsampling)
	}
	return e
}

func (v *variant) encodeHEIF(scope *vips.Scope, pixels *vips.Pixels) ([]byte, error) {
	return v.save(scope, pixels, v.Config)
}
