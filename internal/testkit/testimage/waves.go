package testimage

import (
	"math"
	"math/rand/v2"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

// Waves has smooth colours under a little grain, as a photo has.
func Waves(width, height, bands int) codec.Picture {
	random := rand.New(rand.NewPCG(1, 2))
	picture := codec.Picture{Width: width, Height: height, Bands: bands}
	for y := range height {
		for x := range width {
			brightness := 120 + 50*math.Sin(float64(x)/5)*math.Cos(float64(y)/7) + 12*random.Float64()
			for band := range bands {
				tint := 25 * math.Sin(float64(x+y)/40+2*float64(band))
				picture.Samples = append(picture.Samples, byte(brightness+tint))
			}
		}
	}
	return picture
}
