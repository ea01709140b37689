package main

import (
	"image"
	"image/color"
	"image/draw"
	"math"
	"os"
	"path/filepath"

	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// The originals that the examples start from.
const (
	scene  = "scene.png"
	matted = "matted.png"
	hazy   = "hazy.png"
	logo   = "logo.png"
)

// drawOriginals writes them into a folder.
func drawOriginals(dir string) error {
	portrait, err := testimage.Portrait()
	if err != nil {
		return err
	}
	// The face is far off the middle, so that each way to crop gives another picture.
	hills := testimage.Solid(1050, 600, color.NRGBA{})
	draw.Draw(hills, hills.Rect, testimage.Landscape(1050, 600, 1), image.Point{}, draw.Src)
	draw.Draw(hills, portrait.Bounds().Add(image.Pt(538, 0)), portrait, image.Point{}, draw.Src)

	onMat := testimage.Solid(1575, 900, color.NRGBA{R: 225, G: 215, B: 190, A: 255})
	draw.Draw(onMat, hills.Rect.Add(image.Pt(150, 100)), hills, image.Point{}, draw.Src)

	inHaze := testimage.Solid(1050, 600, color.NRGBA{R: 110, G: 110, B: 110, A: 255})
	draw.DrawMask(inHaze, inHaze.Rect, hills, image.Point{}, image.NewUniform(color.Alpha{A: 130}), image.Point{}, draw.Over)

	for name, picture := range map[string]image.Image{scene: hills, matted: onMat, hazy: inHaze, logo: rings()} {
		if err := os.WriteFile(filepath.Join(dir, name), testimage.PNG(picture), 0o600); err != nil {
			return err
		}
	}
	return nil
}

// rings is a small picture that is partly transparent.
func rings() *image.NRGBA {
	const side = 48
	return testimage.Paint(side, side, func(x, y int) color.NRGBA {
		distance := math.Hypot(float64(x)+0.5-side/2, float64(y)+0.5-side/2)
		depth := max(9-distance, 4-math.Abs(distance-19))
		return color.NRGBA{R: 255, G: 110, B: 20, A: uint8(255 * min(max(depth+0.5, 0), 1))}
	})
}
