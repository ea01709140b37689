package render

import (
	"bytes"
	"slices"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// A shade is a colour times its alpha, so that all clear pixels are alike.
type shade struct{ red, green, blue, alpha int }

// shadeOf takes the one to four samples of a pixel.
func shadeOf(pixel []byte) shade {
	s := shade{red: int(pixel[0]), green: int(pixel[0]), blue: int(pixel[0]), alpha: 255}
	if len(pixel) >= 3 {
		s.green, s.blue = int(pixel[1]), int(pixel[2])
	}
	if len(pixel)%2 == 0 {
		s.alpha = int(pixel[len(pixel)-1])
		s.red, s.green, s.blue = s.red*s.alpha/255, s.green*s.alpha/255, s.blue*s.alpha/255
	}
	return s
}

// A difference is in levels of 255: in the channel that differs most, and in luma as JPEG defines it.
type difference struct{ channel, luma uint8 }

func (s shade) differenceFrom(other shade) difference {
	red, green, blue, alpha := s.red-other.red, s.green-other.green, s.blue-other.blue, s.alpha-other.alpha
	luma := (77*red + 150*green + 29*blue) / 256
	return difference{
		channel: uint8(max(red, -red, green, -green, blue, -blue, alpha, -alpha)),
		luma:    uint8(max(luma, -luma)),
	}
}

func (d *difference) raiseTo(other difference) {
	d.channel = max(d.channel, other.channel)
	d.luma = max(d.luma, other.luma)
}

// A profile holds, for each column and each row of a picture, how far its pixels stray from the border's colour at most.
type profile struct{ columns, rows []difference }

func newProfile(size plan.Size) profile {
	return profile{columns: make([]difference, size.W), rows: make([]difference, size.H)}
}

// add takes in a strip of whole rows, the first of which is top.
func (p profile) add(strip *vips.Pixels, top int, border shade) {
	stride := strip.W * strip.Bands
	var previous []byte
	var most difference // in the previous row
	for y := range strip.H {
		row := strip.Samples()[y*stride:][:stride]
		if bytes.Equal(row, previous) { // as most rows of a border are
			p.rows[top+y].raiseTo(most)
			continue
		}
		previous = row
		most = difference{}
		for x := range p.columns {
			found := shadeOf(row[x*strip.Bands:][:strip.Bands]).differenceFrom(border)
			p.columns[x].raiseTo(found)
			most.raiseTo(found)
		}
		p.rows[top+y].raiseTo(most)
	}
}

// content returns the box around every pixel that strays by more than the tolerance. It is zero if there is none.
func (p profile) content(tolerance int) plan.Rect {
	strays := func(line difference) bool { return int(line.channel) > tolerance }
	left, top := slices.IndexFunc(p.columns, strays), slices.IndexFunc(p.rows, strays)
	if left < 0 {
		return plan.Rect{}
	}
	right := len(p.columns) - slices.IndexFunc(reversed(p.columns), strays)
	bottom := len(p.rows) - slices.IndexFunc(reversed(p.rows), strays)
	return plan.Rect{X: left, Y: top, Size: plan.Size{W: right - left, H: bottom - top}}
}

func reversed(lines []difference) []difference {
	lines = slices.Clone(lines)
	slices.Reverse(lines)
	return lines
}

// withoutRinging moves the sides of a box in a JPEG up to the content's edge. The region is the profile's place in the file.
//
// Beside a strong edge a JPEG has ripples and smears of colour, which exceed any tolerance that
// would spare pale content. But they stay within the edge's block, and are much weaker than the edge.
func (p profile) withoutRinging(box plan.Rect, tolerance int, region plan.Rect) plan.Rect {
	box.X, box.W = spanWithoutRinging(p.columns, box.X, box.W, region.X, tolerance)
	box.Y, box.H = spanWithoutRinging(p.rows, box.Y, box.H, region.Y, tolerance)
	return box
}

func spanWithoutRinging(lines []difference, start, length, offset, tolerance int) (int, int) {
	const block = 16
	span := lines[start : start+length]
	// Each end looks at the rest of its block and at one line more, since a decoder blends colour across blocks.
	reach := block - (offset+start)%block + 1
	skipped := countRinging(span[:min(reach, len(span))], tolerance)
	span = reversed(span[skipped:])
	reach = (offset+start+length-1)%block + 2
	return start + skipped, len(span) - countRinging(span[:min(reach, len(span))], tolerance)
}

// countRinging says how many lines, from the outermost on, are mere echoes of a later one. It is never all of them.
func countRinging(lines []difference, tolerance int) int {
	var edge difference
	for _, line := range lines {
		edge.raiseTo(line)
	}
	for i, line := range lines {
		channel, luma := int(line.channel), int(line.luma)
		isRipple := 4*channel <= int(edge.channel) && luma <= max(tolerance, int(edge.luma)/5)
		isSmear := 5*channel <= 4*int(edge.channel) && luma <= max(tolerance/2, int(edge.luma)/5)
		if !isRipple && !isSmear {
			return i
		}
	}
	return 0
}
