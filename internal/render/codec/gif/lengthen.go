package gif

import (
	"image"
	"math/bits"
)

// A lengthener changes the indexes of a frame so that LZW finds longer strings in it, as Gifsicle's lossy mode does.
// It builds the same dictionary as compress/lzw will. If the two ever differed, the file would only be larger.
type lengthener struct {
	indexes []byte
	// cost says how far another index is from what a pixel wants, and whether that is allowed.
	cost     func(at int, index byte) (squared int, allowed bool)
	nodes    []node
	literals int
}

// A node is a string of the dictionary, at the place of its code. No child or sibling has code 0.
type node struct {
	index                  byte
	parent, child, sibling uint16
}

// A match is a string that may stand for the next pixels.
type match struct {
	code   uint16
	length int
	cost   int
}

func lengthen(frame *image.Paletted, cost func(at int, index byte) (int, bool)) {
	const lastCode = 4095
	l := lengthener{indexes: frame.Pix, cost: cost, literals: 1 << max(bits.Len(uint(len(frame.Palette)-1)), 2)}
	l.reset()
	var previous match
	for at := 0; at < len(l.indexes); at += previous.length {
		if at > 0 {
			if _, allowed := cost(at, l.indexes[at-1]); allowed {
				l.indexes[at] = l.indexes[at-1]
			}
			l.add(previous.code, l.indexes[at])
		}
		if len(l.nodes) > lastCode {
			l.reset()
		}
		previous = l.longest(at, match{code: uint16(l.indexes[at]), length: 1})
		code := previous.code
		for i := previous.length - 1; i > 0; i-- {
			l.indexes[at+i] = l.nodes[code].index
			code = l.nodes[code].parent
		}
	}
}

func (l *lengthener) reset() {
	const controlCodes = 2
	l.nodes = append(l.nodes[:0], make([]node, l.literals+controlCodes)...)
}

func (l *lengthener) add(parent uint16, index byte) {
	l.nodes = append(l.nodes, node{index: index, parent: parent, sibling: l.nodes[parent].child})
	l.nodes[parent].child = uint16(len(l.nodes) - 1)
}

// longest extends a match that begins at start as far as it is allowed. Of equally long ones, it takes the closest.
func (l *lengthener) longest(start int, from match) match {
	best, at := from, start+from.length
	if at == len(l.indexes) {
		return best
	}
	for code := l.nodes[from.code].child; code != 0; code = l.nodes[code].sibling {
		squared, allowed := l.cost(at, l.nodes[code].index)
		if !allowed && l.nodes[code].index != l.indexes[at] {
			continue
		}
		found := l.longest(start, match{code: code, length: from.length + 1, cost: from.cost + squared})
		if found.length > best.length || (found.length == best.length && found.cost < best.cost) {
			best = found
		}
	}
	return best
}
