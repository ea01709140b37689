package avif

import (
	"math"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

const (
	blockSide = 8
	// varianceFloor makes all blocks alike that the quantiser flattens anyway.
	varianceFloor = 16
	// A block is drawn rather than photographed if it has a hard edge and yet many pixels that repeat their neighbour.
	minDrawnEdge    = 48
	minDrawnRepeats = blockSide * (blockSide - 1) / 4
	// A block whose luma and colour have no step of this size is ground, in a photo or a drawing.
	minDetailEdge = 6
)

// A survey is what one pass over a picture tells of how it will encode.
type survey struct {
	// texture is the mean over the blocks of log2(varianceFloor + the variance of luma), and spread is its standard deviation.
	texture float64
	spread  float64
	// isGraphic is true of screenshots, charts and text.
	isGraphic bool
}

type block struct {
	texture float64
	edge    int
	repeats int
}

func surveyOf(picture codec.Picture) survey {
	var blocks, sum, squares float64
	var drawn, detailed int
	for y := 0; y < picture.Height; y += blockSide {
		for x := 0; x < picture.Width; x += blockSide {
			b := measureBlock(picture, x, y)
			blocks++
			sum += b.texture
			squares += b.texture * b.texture
			if b.edge >= minDetailEdge {
				detailed++
			}
			if b.edge >= minDrawnEdge && b.repeats >= minDrawnRepeats {
				drawn++
			}
		}
	}
	mean := sum / blocks
	return survey{
		texture:   mean,
		spread:    math.Sqrt(max(squares/blocks-mean*mean, 0)),
		isGraphic: 3*drawn > detailed,
	}
}

func measureBlock(picture codec.Picture, left, top int) block {
	width, height := min(blockSide, picture.Width-left), min(blockSide, picture.Height-top)
	var b block
	var sum, squares int
	for y := top; y < top+height; y++ {
		row := picture.Samples[(y*picture.Width+left)*picture.Bands:]
		var lastRed, lastGreen, lastBlue int
		for x := range width {
			pixel := row[x*picture.Bands:][:3]
			red, green, blue := int(pixel[0]), int(pixel[1]), int(pixel[2])
			luma := (77*red + 150*green + 29*blue) >> 8
			sum += luma
			squares += luma * luma
			if x > 0 {
				step := max(red-lastRed, lastRed-red, green-lastGreen, lastGreen-green, blue-lastBlue, lastBlue-blue)
				b.edge = max(b.edge, step)
				if step == 0 {
					b.repeats++
				}
			}
			lastRed, lastGreen, lastBlue = red, green, blue
		}
	}
	count := width * height
	b.texture = math.Log2(varianceFloor + float64(squares*count-sum*sum)/float64(count*count))
	return b
}
