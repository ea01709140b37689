package argumentlist

import (
	"math"
	"strings"
)

// Region is the part of the upright source that is resized: "x,y,w,h" in pixels, "pct:x,y,w,h" in percent,
// "square" for the central square, or "edges:left,top,right,bottom" in pixels. An edge is counted from the
// far side if it is negative, and so is a right or bottom edge of 0.
type Region string

// Square is the largest square in the middle of the source.
const Square Region = "square"

// ParseRegion reads any form of Region, and gives it its one spelling.
func ParseRegion(text string) (Region, bool) {
	region := Region(strings.ToLower(text))
	if region == Square {
		return region, true
	}
	if box, percent, ok := region.Box(); ok {
		if percent {
			return "pct:" + spellFour(box), true
		}
		return spellFour(box), true
	}
	edges, ok := region.edges()
	if !ok {
		return "", false
	}
	left, top, right, bottom := edges[0], edges[1], edges[2], edges[3]
	needsTheSize := left < 0 || top < 0 || right <= 0 || bottom <= 0
	if needsTheSize {
		return "edges:" + spellFour(edges), true
	}
	return spellFour([4]float64{left, top, right - left, bottom - top}), right > left && bottom > top
}

func spellFour(numbers [4]float64) Region {
	parts := make([]string, len(numbers))
	for i, number := range numbers {
		parts[i] = formatNumber(number)
	}
	return Region(strings.Join(parts, ","))
}

// Box returns x, y, width and height, and whether they are percentages.
// It reports ok only for a well-formed rectangle with an area, in one of the first two forms.
func (r Region) Box() (box [4]float64, percent, ok bool) {
	text, percent := strings.CutPrefix(string(r), "pct:")
	box, ok = parseFour(text)
	for _, value := range box {
		if value < 0 || !percent && value != math.Trunc(value) {
			return box, percent, false
		}
	}
	return box, percent, ok && box[2] > 0 && box[3] > 0
}

// In returns x, y, width and height in whole pixels of a picture of the given size, for every form of Region.
// The rectangle may reach beyond the picture, and may be empty. It reports false for a malformed Region.
func (r Region) In(width, height int) (box [4]int, ok bool) {
	if r == Square {
		side := min(width, height)
		return [4]int{(width - side) / 2, (height - side) / 2, side, side}, true
	}
	sides := [4]int{width, height, width, height}
	if edges, isEdges := r.edges(); isEdges {
		for i, edge := range edges {
			box[i] = int(edge)
			isFarEdge := i >= 2
			if edge < 0 || edge == 0 && isFarEdge {
				box[i] = max(box[i]+sides[i], 0)
			}
		}
		return [4]int{box[0], box[1], box[2] - box[0], box[3] - box[1]}, true
	}
	numbers, percent, ok := r.Box()
	for i, value := range numbers {
		if percent {
			value = math.Round(value * float64(sides[i]) / 100)
		}
		box[i] = int(value)
	}
	return box, ok
}

func (r Region) edges() (edges [4]float64, ok bool) {
	text, isEdges := strings.CutPrefix(string(r), "edges:")
	edges, ok = parseFour(text)
	for _, edge := range edges {
		if edge != math.Trunc(edge) {
			return edges, false
		}
	}
	return edges, isEdges && ok
}

func parseFour(text string) (numbers [4]float64, ok bool) {
	parts := strings.Split(text, ",")
	if len(parts) != len(numbers) {
		return numbers, false
	}
	for i, part := range parts {
		value, isNumber := parseNumber(part)
		if !isNumber || math.Abs(value) > math.MaxInt32 {
			return numbers, false
		}
		numbers[i] = value
	}
	return numbers, true
}
