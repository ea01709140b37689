package render

import (
	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/codec/palette"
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

// Above this quality, the colours of an animation are not reduced to a palette.
const highestReducedQuality = 90

// encodeWebP also tries an animated drawing with a palette and no further loss. libwebp cuts each frame to what has changed,
// but a lossy frame pays for all the text in that rectangle, where a lossless one leaves unchanged pixels transparent.
func (v *variant) encodeWebP(scope *vips.Scope, pixels *vips.Pixels) ([]byte, error) {
	direct, err := v.save(scope, pixels, v.Config)
	if err != nil {
		return nil, err
	}
	if v.plan.Frames == 1 || v.Lossless || !palette.IsFlat(pictureOf(pixels)) {
		return direct, nil
	}
	indexed, fits := palette.Exact(pictureOf(pixels))
	if !fits && qualityOf(v.Config) <= highestReducedQuality {
		indexed, fits = palette.Reduce(pictureOf(pixels))
	}
	if !fits {
		return direct, nil
	}
	small, err := v.encodeIndexedWebP(indexed, pixels)
	if err != nil {
		return nil, err
	}
	if len(small) < len(direct) {
		return small, nil
	}
	return direct, nil
}

// encodeIndexedWebP leaves it to libwebp to find the palette again in the colours.
func (v *variant) encodeIndexedWebP(indexed palette.Indexed, like *vips.Pixels) ([]byte, error) {
	var scope vips.Scope
	defer scope.Close()
	pixels, err := scope.NewPixels(like.Size, like.Bands)
	if err != nil {
		return nil, err
	}
	indexed.Expand(pictureOf(pixels))
	config := v.Config
	config.Lossless = true
	config.Quality = defaultQuality // Without loss, this is how hard libwebp tries.
	return v.save(&scope, pixels, config)
}
