package render

import (
	"github.com/h2non/bimg"

	"github.com/offprint-dev/offprint/argumentlist"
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
