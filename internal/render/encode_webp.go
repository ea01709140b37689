package render

import (
	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

var bimgWebP = bimgSaver{
	imageType: bimg.WEBP,
	passes:    []string{"Q", "lossless"},
}

func webpEncoding(config argumentlist.Config) encoding {
	e := encoding{saver: "webpsave", bimg: &bimgWebP}
	e.setBool("strip", !config.KeepMetadata)
	e.setInt("Q", qualityOf(config))
	e.setBool("lossless", config.Lossless)
	if config.Effort.Set {
		e.setInt("effort", min(config.Effort.Value, 6))
	}
	return e
}

func (v *variant) encodeWebP(scope *vips.Scope, pixels *vips.Pixels) ([]byte, error) {
	return v.save(scope, pixels, v.Config)
}
