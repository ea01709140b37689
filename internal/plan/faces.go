package plan

import (
	"fmt"
	"math"

	"github.com/offprint-dev/offprint/argumentlist"
)

// A face's box reaches from the brows to the chin. These are shares of its height.
const (
	headroom = 0.75 // above it: the forehead, the hair, and some air
	chinRoom = 0.15
)

// facesFromTop is where the middle of the faces lies in a crop that has room to choose, as a share of its height.
const facesFromTop = 0.42

// facesInView maps boxes of the upright source into the oriented one, and leaves out those whose middle is cut away.
func (p *Plan) facesInView(faces []Rect, source Source) []Area {
	toUpright := FromEXIF(source.Orientation)
	var inView []Area
	for _, face := range faces {
		stored := toUpright.Undo(face.Area(), toUpright.Apply(source.Stored))
		oriented := p.Orientation.Do(stored, source.Stored)
		if p.From.holds(oriented.centre()) {
			inView = append(inView, oriented)
		}
	}
	return inView
}

// frameFaces places the window on at least one face.
func (p *Plan) frameFaces(c argumentlist.Config, faces []Area) {
	if c.FaceIndex > len(faces) {
		p.Warnings = append(p.Warnings,
			fmt.Sprintf("faceIndex: the picture has %d face(s), so there is no face %d; all were kept", len(faces), c.FaceIndex))
	} else if c.FaceIndex > 0 {
		faces = faces[c.FaceIndex-1 : c.FaceIndex]
	}
	if c.FacePad > 0 {
		p.closeIn(faces, c.FacePad, p.windowAspect(c))
		return
	}
	view := p.view(p.windowAspect(c))
	view = placeView(view, largestGroup(faces, view))
	x, y := view.centre()
	p.Window.X = around((x-p.From.X)/p.From.W, p.Window.W, p.Scaled.W)
	p.Window.Y = around((y-p.From.Y)/p.From.H, p.Window.H, p.Scaled.H)
}

// windowAspect returns the window's shape as it was before its sides were rounded, so that all sizes of a ladder have the same.
func (p *Plan) windowAspect(c argumentlist.Config) float64 {
	width, height := float64(p.Window.W), float64(p.Window.H)
	if c.Aspect > 0 && math.Abs(width-height*c.Aspect) <= max(c.Aspect, 1)/2 {
		return c.Aspect
	}
	return width / height
}

// view returns the size of the window in the source's pixels.
func (p *Plan) view(aspect float64) Area {
	view := Area{
		W: p.From.W * float64(p.Window.W) / float64(p.Scaled.W),
		H: p.From.H * float64(p.Window.H) / float64(p.Scaled.H),
	}
	// Scaled is rounded on the side that is cropped, so that side follows from the other.
	cropsWidth, cropsHeight := p.Window.W < p.Scaled.W, p.Window.H < p.Scaled.H
	if cropsWidth && !cropsHeight {
		view.W = view.H * aspect
	}
	if cropsHeight && !cropsWidth {
		view.H = view.W / aspect
	}
	return view
}

// closeIn resizes only the surroundings of the faces, to the size that the window has.
func (p *Plan) closeIn(faces []Area, pad, aspect float64) {
	widest := Area{W: min(p.From.W, p.From.H*aspect), H: min(p.From.H, p.From.W/aspect)}
	group := unionOf(largestGroup(faces, widest))
	width := min(max(group.W, group.H*aspect)*pad, widest.W)
	height := min(width/aspect, widest.H)
	x, y := group.centre()
	p.From = Area{X: x - width/2, Y: y - height/2, W: width, H: height}.movedInto(p.From)
	p.Scaled = p.Window.Size
}

func unionOf(areas []Area) Area {
	all := areas[0]
	for _, area := range areas[1:] {
		all = all.union(area)
	}
	return all
}

// largestGroup returns the faces that fill most of a view of this size, which is all of them if they fit.
// The best view can be moved until it touches one face at its left and one at its top, so only those places are tried.
func largestGroup(faces []Area, view Area) []Area {
	var best []Area
	var bestWeight float64
	for _, leftmost := range faces {
		for _, topmost := range faces {
			view.X, view.Y = leftmost.X, topmost.Y
			group, weight := facesWithin(faces, view)
			if weight > bestWeight {
				best, bestWeight = group, weight
			}
		}
	}
	return best
}

// facesWithin also counts a face that is larger than the view, if it starts where the view does.
func facesWithin(faces []Area, view Area) (group []Area, weight float64) {
	for _, face := range faces {
		if view.holds(face.X, face.Y) && view.holds(face.X+min(face.W, view.W), face.Y+min(face.H, view.H)) {
			group = append(group, face)
			weight += face.W * face.H
		}
	}
	return group, weight
}

// placeView centres a view on a group from side to side, and gives the heads room above. It may leave the picture.
func placeView(view Area, group []Area) Area {
	faces := unionOf(group)
	x, y := faces.centre()
	view.X = x - view.W/2
	if faces.H >= view.H {
		const aboveTheEyes = 0.25 // of what has to go
		view.Y = faces.Y + (faces.H-view.H)*aboveTheEyes
		return view
	}

	top, bottom := faces.Y, faces.bottom()
	for _, face := range group {
		top = min(top, face.Y-headroom*face.H)
		bottom = max(bottom, face.bottom()+chinRoom*face.H)
	}
	if bottom-top > view.H { // The room that there is goes above and below in proportion.
		above := (faces.Y - top) / (bottom - top - faces.H)
		view.Y = faces.Y - (view.H-faces.H)*above
		return view
	}
	view.Y = max(min(y-facesFromTop*view.H, top), bottom-view.H)
	return view
}
