// Package isobox reads and writes the boxes of ISO base media files. AVIF, HEIC and JPEG 2000 are made of them.
package isobox

import (
	"encoding/binary"
	"iter"
	"slices"
)

const (
	// HeaderSize counts the size and the type of a box below 4 GiB.
	HeaderSize = 8
	// VersionSize counts the version and the flags, with which the content of many boxes starts.
	VersionSize = 4
)

// Cut splits the first box off data. If that box is not whole, the content is what there is of it, and nothing is left.
func Cut(data []byte) (kind string, content, rest []byte, whole bool) {
	if len(data) < HeaderSize {
		return "", nil, nil, false
	}
	const toTheEnd, inEightBytes = 0, 1
	kind = string(data[4:HeaderSize])
	size, header := uint64(binary.BigEndian.Uint32(data)), uint64(HeaderSize)
	switch {
	case size == toTheEnd:
		size = uint64(len(data))
	case size == inEightBytes && len(data) >= 2*HeaderSize:
		size, header = binary.BigEndian.Uint64(data[HeaderSize:]), 2*HeaderSize
	}
	if size < header || size > uint64(len(data)) {
		return kind, data[header:], nil, false
	}
	return kind, data[header:size], data[size:], true
}

// All yields the type and content of each whole box in data.
func All(data []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for {
			kind, content, rest, whole := Cut(data)
			if !whole || !yield(kind, content) {
				return
			}
			data = rest
		}
	}
}

// Find returns the content of the first whole box along a path of types, or nil.
func Find(data []byte, path ...string) []byte {
	if len(path) == 0 {
		return data
	}
	for kind, content := range All(data) {
		if kind == path[0] {
			return Find(content, path[1:]...)
		}
	}
	return nil
}

// FindEvenIfCut returns what there is of the first box of a type, or nil.
func FindEvenIfCut(data []byte, wanted string) []byte {
	for len(data) > 0 {
		kind, content, rest, _ := Cut(data)
		if kind == wanted {
			return content
		}
		data = rest
	}
	return nil
}

// IsCutShort reports whether a file ends inside a box.
func IsCutShort(file []byte) bool {
	for len(file) > 0 {
		_, _, rest, whole := Cut(file)
		if !whole {
			return true
		}
		file = rest
	}
	return false
}

// Make returns a box of the joined content, which must be below 4 GiB.
func Make(kind string, content ...[]byte) []byte {
	joined := slices.Concat(content...)
	size := binary.BigEndian.AppendUint32(nil, uint32(HeaderSize+len(joined)))
	return slices.Concat(size, []byte(kind), joined)
}
