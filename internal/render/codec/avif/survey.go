package avif

import (
	"math"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

const (
	blockSide = 8
	// varianceFloor makes all blocks alike that the quantiser flattens anyway.
	varianceFloor = 16
	// maxSaturation is the most that any of the photos had on which the tunings were measured.
	maxSaturation = 44
	// A block is drawn rather than photographed if it has a hard edge and yet many pixels that repeat their neighbour.
	minDrawnEdge    = 48
	minDrawnRepeats = blockSide * (blockSide - 1) / 4
	// A block whose luma and colour have no step of this size is ground, in a photo or a drawing.
	minDetailEdge = 6
)

// A survey is what one pass over the blocks of a picture tells of how it will encode. All but saturation is about luma.
type survey struct {
	texture    float64 // the mean of log2(varianceFloor + variance)
	spread     float64 // the standard deviation of the same
	activity   float64 // the mean of log2(1 + variance), which tells a flat block from a faint one
	grain      float64 // the mean of log2(1 + the mean square of the steps between neighbours)
	contrast   float64 // log2(1 + the mean variance), which the strongest edges decide
	saturation float64 // the mean distance of a block's colour from grey, in Cb and Cr
	// isGraphic is true of screenshots, charts and text.
	isGraphic bool
}

type block struct {
	variance   float64
	stepSquare float64
	saturation float64
	edge       int
	repeats    int
}

func surveyOf(picture codec.Picture) survey {
	var sum survey
	var blocks, textureSquares, variances float64
	var drawn, detailed int
	for y := 0; y < picture.Height; y += blockSide {
		for x := 0; x < picture.Width; x += blockSide {
			b := measureBlock(picture, x, y)
			texture := math.Log2(varianceFloor + b.variance)
			blocks++
			sum.texture += texture
			textureSquares += texture * texture
			sum.activity += math.Log2(1 + b.variance)
			sum.grain += math.Log2(1 + b.stepSquare)
			variances += b.variance
			sum.saturation += b.saturation
			if b.edge >= minDetailEdge {
				detailed++
			}
			if b.edge >= minDrawnEdge && b.repeats >= minDrawnRepeats {
				drawn++
			}
		}
	}
	texture := sum.texture / blocks
	return survey{
		texture:    texture,
		spread:     math.Sqrt(max(textureSquares/blocks-texture*texture, 0)),
		activity:   sum.activity / blocks,
		grain:      sum.grain / blocks,
		contrast:   math.Log2(1 + variances/blocks),
		saturation: min(sum.saturation/blocks, maxSaturation),
		isGraphic:  3*drawn > detailed,
	}
}

func measureBlock(picture codec.Picture, left, top int) block {
	width, height := min(blockSide, picture.Width-left), min(blockSide, picture.Height-top)
	var b block
	var lumas, reds, blues, lumaSquares, stepSquares int
	for y := top; y < top+height; y++ {
		row := picture.Samples[(y*picture.Width+left)*picture.Bands:]
		var lastRed, lastGreen, lastBlue, lastLuma int
		for x := range width {
			pixel := row[x*picture.Bands:][:3]
			red, green, blue := int(pixel[0]), int(pixel[1]), int(pixel[2])
			luma := 77*red + 150*green + 29*blue // in 256ths
			lumas += luma
			reds += red
			blues += blue
			lumaSquares += luma * luma
			if x > 0 {
				stepSquares += (luma - lastLuma) * (luma - lastLuma)
				step := max(red-lastRed, lastRed-red, green-lastGreen, lastGreen-green, blue-lastBlue, lastBlue-blue)
				b.edge = max(b.edge, step)
				if step == 0 {
					b.repeats++
				}
			}
			lastRed, lastGreen, lastBlue, lastLuma = red, green, blue, luma
		}
	}
	count := width * height
	b.variance = float64(lumaSquares*count-lumas*lumas) / float64(count*count<<16)
	b.stepSquare = float64(stepSquares) / float64(max(count-height, 1)<<16)
	b.saturation = math.Hypot(0.564*float64(blues-lumas>>8), 0.713*float64(reds-lumas>>8)) / float64(count)
	return b
}
