package render

import (
	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/codec/gif"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

var bimgGIF = bimgSaver{
	imageType: bimg.GIF,
	fixes:     map[string]string{"interlace": "false"},
}

func gifEncoding(config argumentlist.Config) encoding {
	e := encoding{saver: "gifsave", bimg: &bimgGIF}
	e.setBool("strip", !config.KeepMetadata)
	e.setBool("interlace", config.Progressive)
	if config.Effort.Set {
		e.setInt("effort", max(config.Effort.Value, 1))
	}
	return e
}

// encodeGIF stores only what changes in an animation. A still, and what is to be interlaced, are left to libvips.
func (v *variant) encodeGIF(scope *vips.Scope, pixels *vips.Pixels) ([]byte, error) {
	if v.plan.Frames == 1 || v.Progressive {
		return v.save(scope, pixels, v.Config)
	}
	return gif.Encode(gif.Animation{
		Frames: pictureOf(pixels),
		Delays: v.source.first.Delays(v.plan.Frames),
		Plays:  v.source.first.IntField("loop", 0),
	})
}
