package render

import (
	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

var bimgJPEG = bimgSaver{
	imageType: bimg.JPEG,
	passes:    []string{"Q", "interlace"},
	fixes:     map[string]string{"optimize_coding": "true"},
}

func jpegEncoding(config argumentlist.Config) encoding {
	e := encoding{saver: "jpegsave", bimg: &bimgJPEG}
	e.setBool("strip", !config.KeepMetadata)
	e.setInt("Q", qualityOf(config))
	e.setBool("interlace", config.Progressive)
	e.setBool("optimize_coding", true)
	e.setSubsampling(config.Subsampling)
	return e
}

// fullChromaQuality is where libvips stops halving the chroma.
const fullChromaQuality = 90

// encodeJPEG calls libjpeg itself, since passing the pixels through bimg and libvips costs about as much as encoding them.
// The bytes are the same.
func (v *variant) encodeJPEG(scope *vips.Scope, pixels *vips.Pixels) ([]byte, error) {
	if v.KeepMetadata {
		return v.save(scope, pixels, v.Config)
	}
	quality := qualityOf(v.Config)
	return pixels.JPEG(vips.JPEGSettings{
		Quality:     quality,
		Progressive: v.Progressive,
		FullChroma:  v.Subsampling == 444 || (v.Subsampling != 420 && quality >= fullChromaQuality),
	})
}

// pdfEncoding is that of the JPEG which wrapInPDF puts on a page.
func pdfEncoding(config argumentlist.Config) encoding {
	e := jpegEncoding(config)
	_, throughBimg := e.bimgOptions()
	if throughBimg || !config.Lossless {
		return e
	}
	// A JPEG is never lossless. Stored variants have whole chroma in just this case, and a cache key keeps its bytes.
	config.Subsampling = 444
	return jpegEncoding(config)
}
