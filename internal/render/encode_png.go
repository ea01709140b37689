package render

import (
	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/codec/palette"
	"github.com/offprint-dev/offprint/internal/render/codec/png"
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

const reducedWarning = "the source has a palette, so the picture was reduced to at most 256 colours again; lossless keeps them all"

// encodePNG writes a picture of few colours with a palette, if that is smaller.
func (v *variant) encodePNG(scope *vips.Scope, pixels *vips.Pixels) ([]byte, error) {
	direct, err := v.save(scope, pixels, v.Config)
	if err != nil {
		return nil, err
	}
	// These ask for one kind of PNG.
	if v.Alpha || v.Bitonal || v.Palette || (v.Grayscale && pixels.Bands < 3) {
		return direct, nil
	}
	picture := pictureOf(pixels)
	if picture.Bands == 1 && !v.source.Indexed && !palette.IsFlat(picture) {
		return direct, nil // A grey photo has few colours too, but it is smaller with filters.
	}

	indexed, exact := palette.Exact(picture)
	if !exact {
		if !v.source.Indexed || v.Lossless {
			return direct, nil
		}
		var closeEnough bool
		indexed, closeEnough = palette.Reduce(picture)
		if !closeEnough {
			return direct, nil
		}
	}
	small, err := v.encodeIndexedPNG(indexed, picture.Bands)
	if err != nil {
		return nil, err
	}
	if v.KeepMetadata {
		small = png.WithMetadataOf(small, direct)
	}
	if len(small) >= len(direct) {
		return direct, nil
	}
	if !exact {
		v.warn(reducedWarning)
	}
	return small, nil
}

// encodeIndexedPNG takes over the source's compressed pixels, if they are the same picture in fewer bytes.
func (v *variant) encodeIndexedPNG(indexed palette.Indexed, bands int) ([]byte, error) {
	encoded, err := png.Encode(indexed, png.Options{
		Interlace:   v.Progressive,
		Compression: v.indexedCompression(),
		Grey:        bands == 1,
		Alpha:       bands%2 == 0,
	})
	if err != nil {
		return nil, err
	}
	// A master must give the same bytes without the file.
	if v.source.Format != "png" || v.plan.Output != v.source.Stored || v.source.worthAMaster() {
		return encoded, nil
	}
	original, usable := png.Bare(v.source.file, v.Progressive)
	if usable && len(original) < len(encoded) && png.Shows(original, indexed) {
		return original, nil
	}
	return encoded, nil
}

// indexedCompression is zlib's best level, except on large pictures: it takes five times as long, and saves about 3%.
func (v *variant) indexedCompression() int {
	const largePicture = 4e6 // pixels
	if v.Effort.Set {
		return min(v.Effort.Value, 9)
	}
	if v.plan.Output.Pixels() > largePicture {
		return 7
	}
	return 9
}
