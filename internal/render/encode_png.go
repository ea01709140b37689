package render

import (
	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

var bimgPNG = bimgSaver{
	imageType: bimg.PNG,
	passes:    []string{"interlace"},
	fixes:     map[string]string{"bitdepth": "8", "palette": "false", "filter": "all"},
}

func pngEncoding(config argumentlist.Config) encoding {
	e := encoding{saver: "pngsave", bimg: &bimgPNG}
	e.setBool("strip", !config.KeepMetadata)
	e.setBool("interlace", config.Progressive)
	e.setBool("palette", config.Palette)
	if config.Effort.Set {
		e.setInt("compression", min(config.Effort.Value, 9))
	}
	if config.Bitonal && !config.Alpha {
		e.setInt("bitdepth", 1)
	} else {
		e.setInt("bitdepth", 8)
	}
	// A filter predicts each sample from its neighbours, which only scrambles palette indexes and single bits.
	if config.Palette || config.Bitonal {
		e.setText("filter", "none")
	} else {
		e.setText("filter", "all")
	}
	return e
}

func (v *variant) encodePNG(scope *vips.Scope, pixels *vips.Pixels) ([]byte, error) {
	return v.save(scope, pixels, v.Config)
}
