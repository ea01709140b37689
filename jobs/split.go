package jobs

import (
	"cmp"

	"github.com/offprint-dev/offprint/argumentlist"
)

// taskBudget is the work in one task, in megapixels of JPEG. It holds a
// six-width ladder in three formats, and makes another decode a small share.
const taskBudget = 400

// split cuts variants into tasks that a fleet can share. It keeps their order,
// so the formats of one size mostly stay together and share a resize.
func split(variants []Variant) [][]Variant {
	var tasks [][]Variant
	spent := 0.0
	for _, v := range variants {
		cost := estimateCost(v.Config)
		if len(tasks) == 0 || spent+cost > taskBudget {
			tasks = append(tasks, nil)
			spent = 0
		}
		tasks[len(tasks)-1] = append(tasks[len(tasks)-1], v)
		spent += cost
	}
	return tasks
}

// encoderCost is rough, and relative to JPEG.
var encoderCost = map[argumentlist.Format]float64{
	argumentlist.PNG: 10, argumentlist.WebP: 8, argumentlist.AVIF: 10, argumentlist.GIF: 20, argumentlist.HEIC: 40,
}

// searchCost is how many plain encodes a search for a quality is worth, with its slower encoder and its scoring.
const searchCost = 6

func estimateCost(c argumentlist.Config) float64 {
	if c.Region != "" {
		return 0 // tiles are cheap beside the decode that each task would repeat
	}
	const unknownSide, overhead = 3500, 3
	width := cmp.Or(c.Width, c.Height, unknownSide)
	height := cmp.Or(c.Height, c.Width, unknownSide)
	perMegapixel := cmp.Or(encoderCost[c.Format], 1)
	if c.QualityScore != 0 {
		perMegapixel *= searchCost
	}
	return overhead + float64(width)*float64(height)/1e6*perMegapixel
}
