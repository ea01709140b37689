package jpeg

import "math"

const highestQuality = 100

// priceOfBit returns the weighted squared error that one bit is worth. A quality is near the score of an ordinary photo.
func priceOfBit(quality int) float64 {
	return 600 * math.Pow(float64(101-quality)/26, 2.5)
}
