package render

import (
	"cmp"
	"image"
	"math"
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/faces"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// The picture in which faces are sought has about faceSearchPixels, whatever the source and its variants.
const (
	faceSearchPixels = 1.2e6
	longestFaceSide  = 4096
	// mostFaceZoom bounds the enlarging of a small source, whose faces may be smaller than the detector's window.
	mostFaceZoom = 3
)

// leastFaceScore leaves out what the detector sees in fruit and grass, which has scored up to 0.22. Most faces score above 0.7.
const leastFaceScore = 0.3

// faceSearchResize makes the picture in which faces are sought.
func (h Header) faceSearchResize() vips.Resize {
	factor := min(
		math.Sqrt(faceSearchPixels/float64(h.Stored.Pixels())),
		longestFaceSide/float64(max(h.Stored.W, h.Stored.H)),
		mostFaceZoom,
	)
	return vips.Resize{From: plan.Rect{Size: h.Stored}.Area(), To: h.Stored.Scaled(factor), Kernel: argumentlist.Lanczos3}
}

// UseFaces takes what FindFaces has returned for this page before, so that it need not look again.
func (s *Source) UseFaces(boxes []plan.Rect) {
	s.findings.faces = boxes
	s.findings.facesKnown = true
}

// FindFaces returns the faces of the first frame from left to right, as boxes in the upright source.
// Decode must have been told of a variant that asks for faces.
func (s *Source) FindFaces() ([]plan.Rect, error) {
	if s.findings.facesKnown {
		return s.findings.faces, nil
	}
	var scope vips.Scope
	defer scope.Close()
	small := orient(s.resized(&scope, 0, s.faceSearchResize()), plan.FromEXIF(s.Orientation))
	pixels, err := flatten(small, "ffffff").Op("bandmean").Pixels()
	if err != nil {
		return nil, renderFault(err)
	}
	found, err := faces.Find(pixels.Samples(), pixels.W, pixels.H)
	if err != nil {
		return nil, renderFault(err)
	}

	var boxes []plan.Rect
	for _, face := range found {
		box := enlargedBox(face.Box, pixels.Size, s.Upright())
		if face.Score >= leastFaceScore && box.W > 0 && box.H > 0 {
			boxes = append(boxes, box)
		}
	}
	slices.SortStableFunc(boxes, func(a, b plan.Rect) int { return cmp.Or(a.X-b.X, a.Y-b.Y) })
	s.UseFaces(boxes)
	return boxes, nil
}

// enlargedBox carries a box over from a small copy to the whole picture, and cuts it off at the edges.
func enlargedBox(box image.Rectangle, small, whole plan.Size) plan.Rect {
	box = box.Intersect(image.Rect(0, 0, small.W, small.H))
	left, right := box.Min.X*whole.W/small.W, box.Max.X*whole.W/small.W
	top, bottom := box.Min.Y*whole.H/small.H, box.Max.Y*whole.H/small.H
	return plan.Rect{X: left, Y: top, Size: plan.Size{W: right - left, H: bottom - top}}
}
