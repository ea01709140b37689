package render

import "github.com/offprint-dev/offprint/argumentlist"

// tiffEncoding never goes through bimg, which cannot compress a TIFF.
func tiffEncoding(config argumentlist.Config) encoding {
	e := encoding{saver: "tiffsave"}
	e.setBool("strip", !config.KeepMetadata)
	if config.Bitonal {
		e.setInt("bitdepth", 1)
		e.setText("compression", "ccittfax4")
	} else {
		e.setText("compression", "deflate")
	}
	return e
}
