// Package heif reads the boxes of HEIF and AVIF files: what images a file holds, and what it says about them. It decodes no pixels.
package heif

import (
	"encoding/binary"
	"iter"
)

const (
	boxHeader     = 8 // size and type
	fullBoxHeader = 4 // version and flags, after the box's header
)

// cutBox splits the first box off data. It reports false if that box is not whole.
func cutBox(data []byte) (kind string, content, rest []byte, whole bool) {
	if len(data) < boxHeader {
		return "", nil, nil, false
	}
	const toTheEnd, inEightBytes = 0, 1
	size, header := uint64(binary.BigEndian.Uint32(data)), uint64(boxHeader)
	switch {
	case size == toTheEnd:
		size = uint64(len(data))
	case size == inEightBytes && len(data) >= 2*boxHeader:
		size, header = binary.BigEndian.Uint64(data[boxHeader:]), 2*boxHeader
	}
	if size < header || size > uint64(len(data)) {
		return "", nil, nil, false
	}
	return string(data[4:boxHeader]), data[header:size], data[size:], true
}

// Boxes yields the type and content of each ISO base media box in data. JPEG 2000 has the same boxes.
func Boxes(data []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for {
			kind, content, rest, whole := cutBox(data)
			if !whole || !yield(kind, content) {
				return
			}
			data = rest
		}
	}
}

// Find returns the content of the first box along a path of types, or nil.
func Find(data []byte, path ...string) []byte {
	if len(path) == 0 {
		return data
	}
	for kind, content := range Boxes(data) {
		if kind == path[0] {
			return Find(content, path[1:]...)
		}
	}
	return nil
}

// isCutShort reports whether a file ends inside a box.
func isCutShort(file []byte) bool {
	for len(file) > 0 {
		_, _, rest, whole := cutBox(file)
		if !whole {
			return true
		}
		file = rest
	}
	return false
}

// A reader takes fields from the content of a box. Past the end it gives zeros, so a short box needs no check for each field.
type reader struct {
	rest    []byte
	version int
	flags   int
}

// readFullBox takes the version and the flags.
func readFullBox(content []byte) *reader {
	r := &reader{rest: content}
	r.version = r.number(1)
	r.flags = r.number(3)
	return r
}

func (r *reader) bytes(count int) []byte {
	count = min(count, len(r.rest))
	taken := r.rest[:count]
	r.rest = r.rest[count:]
	return taken
}

// number takes a big-endian number of up to eight bytes. One with all of 64 bits set is negative.
func (r *reader) number(width int) int {
	value := 0
	for _, part := range r.bytes(width) {
		value = value<<8 | int(part)
	}
	return value
}

// widthFrom returns the bytes of a field that doubles from some version of its box on.
func (r *reader) widthFrom(version, narrow int) int {
	if r.version >= version {
		return 2 * narrow
	}
	return narrow
}

func (r *reader) done() bool { return len(r.rest) == 0 }
