package heif

import (
	"math"

	"github.com/offprint-dev/offprint/internal/plan"
)

// A View is how the stored pixels are shown: a rectangle of them, and then an orientation.
type View struct {
	Crop plan.Rect
	// BadCrop means that the file asks for a crop that leaves nothing, which Crop ignores.
	BadCrop bool
	// flipX and flipY reverse the stored axes, and swapped then exchanges them.
	flipX, flipY, swapped bool
}

// View folds the picture's crops, rotations and mirrorings, in the order in which the file lists them, for pixels of this size.
func (image *Image) View(stored plan.Size) View {
	view := View{Crop: plan.Rect{Size: stored}}
	for _, change := range image.changes {
		r := &reader{rest: change.content}
		switch change.kind {
		case "clap":
			view.crop(r)
		case "irot":
			for range r.number(1) & 3 { // quarter turns anticlockwise
				view.swapped = !view.swapped
				view.mirror(false)
			}
		case "imir":
			view.mirror(r.number(1)&1 == 1)
		}
	}
	return view
}

// mirror exchanges left and right, or else top and bottom, of the picture as it is shown so far.
func (v *View) mirror(leftAndRight bool) {
	if leftAndRight != v.swapped {
		v.flipX = !v.flipX
		return
	}
	v.flipY = !v.flipY
}

// crop reads a size, and how far its centre lies from that of the picture as it is shown so far.
func (v *View) crop(r *reader) {
	fraction := func() float64 {
		numerator := int32(r.number(4))
		return float64(numerator) / float64(r.number(4))
	}
	width, height, right, down := fraction(), fraction(), fraction(), fraction()
	if v.swapped {
		width, height, right, down = height, width, down, right
	}
	x, w := span(v.Crop.W, width, right, v.flipX)
	y, h := span(v.Crop.H, height, down, v.flipY)
	if w < 1 || h < 1 {
		v.BadCrop = true
		return
	}
	v.Crop = plan.Rect{X: v.Crop.X + x, Y: v.Crop.Y + y, Size: plan.Size{W: w, H: h}}
}

// span returns the stored pixels that a crop keeps along one axis.
func span(whole int, length, shift float64, flipped bool) (start, count int) {
	if sum := length + shift; math.IsNaN(sum) || math.IsInf(sum, 0) {
		return 0, 0
	}
	first := int(math.Floor((float64(whole)-length)/2 + shift))
	start, end := max(first, 0), min(first+int(math.Round(length)), whole)
	if flipped {
		return whole - end, end - start
	}
	return start, end - start
}

// Orientation returns the number that EXIF has for the view.
func (v View) Orientation() int {
	numbers := [2][2]int{{1, 2}, {4, 3}}
	if v.swapped {
		numbers = [2][2]int{{5, 8}, {6, 7}}
	}
	row := numbers[0]
	if v.flipY {
		row = numbers[1]
	}
	if v.flipX {
		return row[1]
	}
	return row[0]
}
