package render

import "github.com/offprint-dev/offprint/argumentlist"

// jpeg2000Encoding never goes through bimg, which lacks the format.
func jpeg2000Encoding(config argumentlist.Config) encoding {
	e := encoding{saver: "jp2ksave"}
	e.setBool("lossless", config.Lossless)
	e.setSubsampling(444)
	e.setInt("Q", 25+qualityOf(config)/4) // this saver's Q is a signal-to-noise ratio in decibels
	return e
}
