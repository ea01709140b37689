package webp

import "github.com/offprint-dev/offprint/internal/render/codec"

// needsSharpConversion says whether libwebp's sharp conversion to YUV is likely to save bytes. It keeps fine detail in colour, and
// high scores need it. On smooth colours at lower scores it adds 2% or more, because the chroma that it makes is harder to code.
func needsSharpConversion(picture codec.Picture, target float64) bool {
	const (
		highScore  = 80
		fineColour = 60
	)
	return target >= highScore || colourDetail(picture) > fineColour
}

// colourDetail returns the mean squared change of colour from a pixel to its diagonal neighbour. Blue is harder to see, and counts less.
func colourDetail(picture codec.Picture) float64 {
	stride := picture.Width * picture.Bands
	var sum, count int64
	for y := range picture.Height - 1 {
		for x := range picture.Width - 1 {
			here := picture.Samples[y*stride+x*picture.Bands:]
			next := here[stride+picture.Bands:]
			green := int64(here[1]) - int64(next[1])
			red := int64(here[0]) - int64(next[0]) - green
			blue := int64(here[2]) - int64(next[2]) - green
			sum += 4*red*red + blue*blue
			count += 4
		}
	}
	return float64(sum) / float64(max(count, 1))
}
