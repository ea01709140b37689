package palette

import (
	"cmp"
	"image/color"
	"slices"
)

// A point is a colour with premultiplied alpha, so that a difference counts as far as it can be seen.
type point [4]int

const alphaAxis = 3

func pointOf(c color.NRGBA) point {
	alpha := int(c.A)
	return point{(int(c.R)*alpha + 127) / 255, (int(c.G)*alpha + 127) / 255, (int(c.B)*alpha + 127) / 255, alpha}
}

func (p *point) color() color.NRGBA {
	alpha := p[alphaAxis]
	if alpha == 0 {
		return color.NRGBA{}
	}
	straight := func(sample int) uint8 { return uint8(min((sample*255+alpha/2)/alpha, 255)) }
	return color.NRGBA{R: straight(p[0]), G: straight(p[1]), B: straight(p[2]), A: uint8(alpha)}
}

func (p *point) sum() int { return p[0] + p[1] + p[2] + p[3] }

func (p *point) squaredDistance(q *point) int {
	red, green, blue, alpha := p[0]-q[0], p[1]-q[1], p[2]-q[2], p[3]-q[3]
	return red*red + green*green + blue*blue + alpha*alpha
}

// SquaredDistance sums the squared differences of premultiplied red, green and blue, and of alpha.
func SquaredDistance(a, b color.NRGBA) int {
	p, q := pointOf(a), pointOf(b)
	return p.squaredDistance(&q)
}

const memoBits = 15

// A Matcher finds the nearest colour in a palette.
type Matcher struct {
	entries []entry // by rising sum
	memos   [1 << memoBits]memo
}

type entry struct {
	point point
	sum   int
	index byte
}

type memo struct {
	color   color.NRGBA
	squared int32
	index   byte
	filled  bool
}

// NewMatcher takes from 1 to MostColors colours.
func NewMatcher(colors []color.NRGBA) *Matcher {
	m := &Matcher{}
	for index, c := range colors {
		p := pointOf(c)
		m.entries = append(m.entries, entry{point: p, sum: p.sum(), index: byte(index)})
	}
	slices.SortStableFunc(m.entries, func(a, b entry) int { return cmp.Compare(a.sum, b.sum) })
	return m
}

// Nearest returns a place in the palette, and its squared distance. An opaque colour gets an opaque one, if there is any.
func (m *Matcher) Nearest(c color.NRGBA) (index byte, squared int) {
	const goldenRatio = 0x9e3779b1 // spreads neighbouring colours over the memos
	known := &m.memos[pack(c)*goldenRatio>>(32-memoBits)]
	if !known.filled || known.color != c {
		index, squared = m.search(pointOf(c))
		*known = memo{color: c, squared: int32(squared), index: index, filled: true}
	}
	return known.index, int(known.squared)
}

// search walks both ways from the entries of a like sum. Two points whose sums differ by d are at least d/2 apart.
func (m *Matcher) search(p point) (index byte, squared int) {
	sum := p.sum()
	start, _ := slices.BinarySearchFunc(m.entries, sum, func(e entry, sum int) int { return e.sum - sum })
	squared = 4*255*255 + 1
	for _, step := range [2]int{1, -1} {
		for i := start + min(step, 0); i >= 0 && i < len(m.entries); i += step {
			candidate := &m.entries[i]
			if gap := candidate.sum - sum; gap*gap >= 4*squared {
				break
			}
			if p[alphaAxis] == 255 && candidate.point[alphaAxis] != 255 {
				continue
			}
			if distance := p.squaredDistance(&candidate.point); distance < squared {
				index, squared = candidate.index, distance
			}
		}
	}
	return index, squared
}

func pack(c color.NRGBA) uint32 {
	return uint32(c.A)<<24 | uint32(c.R)<<16 | uint32(c.G)<<8 | uint32(c.B)
}
