// Package testimage makes the pictures that tests, benchmarks and the demo use. It needs no cgo.
package testimage

import (
	"bytes"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"math"
	"math/rand/v2"
)

// Landscape returns hills under a sky, with grain, so that it compresses about as a photograph does.
func Landscape(width, height int, seed uint64) *image.YCbCr {
	random := rand.New(rand.NewPCG(seed, 1))
	picture := image.NewYCbCr(image.Rect(0, 0, width, height), image.YCbCrSubsampleRatio420)
	const hills, textureSide = 5, 509
	// ridges holds, for each column, the row at which each hill begins.
	ridges := make([][hills]int, width)
	for hill := range hills {
		phase := random.Float64() * 6
		for x := range ridges {
			at := float64(x)/float64(width)*6 + phase
			share := 0.35 + 0.12*float64(hill) + 0.06*math.Sin(at*float64(hill+2)/2) + 0.015*math.Sin(at*7)
			ridges[x][hill] = int(float64(height) * share)
		}
	}
	texture := make([]int, textureSide*textureSide)
	for i := range texture {
		texture[i] = random.IntN(17) - 8
	}
	// noise repeats the texture across the picture. Each step of coarseness doubles the size of its grain.
	noise := func(x, y, coarseness int) int {
		row := (y >> coarseness) % textureSide
		column := (x >> coarseness) % textureSide
		return texture[row*textureSide+column]
	}
	sunX := width * (2 + random.IntN(6)) / 10
	sunY := height / 5
	sunRadius := height / 11

	for y := range height {
		for x := range width {
			// The sky comes first. The sun covers it, and each hill covers what is behind it.
			luma := 140 + 90*y/height + noise(x, y, 0)/3
			blue := 160 - 70*y/height
			red := 100 + 90*y/height
			if (x-sunX)*(x-sunX)+(y-sunY)*(y-sunY) < sunRadius*sunRadius {
				luma, blue, red = 236, 90, 142
			}
			for hill, top := range ridges[x] {
				if y > top {
					luma = 135 - 20*hill + noise(x, y, 0) + (noise(x, y, 2)+noise(y, x, 4))*(hill+1)/4
					blue = 135 - 7*hill
					red = 112 + noise(x, y, 5)/2
				}
			}
			picture.Y[picture.YOffset(x, y)] = uint8(luma)
			picture.Cb[picture.COffset(x, y)] = uint8(blue)
			picture.Cr[picture.COffset(x, y)] = uint8(red)
		}
	}
	return picture
}

// The colours of Quadrants.
var (
	Red    = color.NRGBA{R: 220, G: 30, B: 30, A: 255}
	Green  = color.NRGBA{R: 30, G: 200, B: 30, A: 255}
	Blue   = color.NRGBA{R: 30, G: 30, B: 220, A: 255}
	Yellow = color.NRGBA{R: 230, G: 220, B: 30, A: 255}
)

// Paint returns a picture whose pixels a function gives.
func Paint(width, height int, at func(x, y int) color.NRGBA) *image.NRGBA {
	picture := image.NewNRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			picture.SetNRGBA(x, y, at(x, y))
		}
	}
	return picture
}

// Solid returns a picture of one colour.
func Solid(width, height int, fill color.NRGBA) *image.NRGBA {
	return Paint(width, height, func(int, int) color.NRGBA { return fill })
}

// Quadrants returns red and green above blue and yellow, which shows any turn or mirror.
func Quadrants(width, height int) *image.NRGBA {
	colours := [2][2]color.NRGBA{{Red, Green}, {Blue, Yellow}}
	return Paint(width, height, func(x, y int) color.NRGBA { return colours[2*y/height][2*x/width] })
}

// JPEG encodes at a camera's quality.
func JPEG(picture image.Image) []byte {
	var file bytes.Buffer
	if err := jpeg.Encode(&file, picture, &jpeg.Options{Quality: 90}); err != nil {
		panic(err)
	}
	return file.Bytes()
}

// PNG encodes without loss.
func PNG(picture image.Image) []byte {
	var file bytes.Buffer
	if err := png.Encode(&file, picture); err != nil {
		panic(err)
	}
	return file.Bytes()
}
