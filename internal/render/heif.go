package render

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"
)

// boxes yields the type and content of each ISO base media box in data.
func boxes(data []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for rest := data; len(rest) >= 8; {
			size := int(binary.BigEndian.Uint32(rest))
			if size < 8 || size > len(rest) || !yield(string(rest[4:8]), rest[8:size]) {
				return
			}
			rest = rest[size:]
		}
	}
}

func findBox(data []byte, kind string) []byte {
	for found, content := range boxes(data) {
		if found == kind {
			return content
		}
	}
	return nil
}

const fullBoxHeader = 4 // version and flags

func itemProperties(file []byte) []byte {
	meta := findBox(file, "meta")
	return findBox(meta[min(len(meta), fullBoxHeader):], "iprp")
}

// mendPropertyOrder returns a copy of a HEIF or AVIF file in which each image
// lists its size first, or nil if that is so already. Some encoders list the
// rotation first; libheif 1.15 then reports the unrotated size, and libvips refuses the pixels.
func mendPropertyOrder(file []byte) []byte {
	if !moveSizesFirst(itemProperties(file), false) {
		return nil
	}
	mended := slices.Clone(file)
	moveSizesFirst(itemProperties(mended), true)
	return mended
}

// moveSizesFirst reports whether a transformation stands before a size, and with write set mends that.
func moveSizesFirst(properties []byte, write bool) (misplaced bool) {
	kinds := []string{""} // indexes count from 1
	for kind := range boxes(findBox(properties, "ipco")) {
		kinds = append(kinds, kind)
	}
	for list, width := range associations(findBox(properties, "ipma")) {
		transformed := false
		for at := 0; at < len(list); at += width {
			index := int(list[at] & 0x7f)
			if width == 2 {
				index = index<<8 | int(list[at+1])
			}
			if index >= len(kinds) {
				continue
			}
			transformed = transformed || kinds[index] == "irot" || kinds[index] == "clap"
			if kinds[index] == "ispe" && transformed {
				misplaced = true
				if write {
					copy(list, slices.Concat(list[at:at+width], list[:at]))
				}
			}
		}
	}
	return misplaced
}

// associations yields each item's list of property indexes, and the bytes to an index.
func associations(ipma []byte) iter.Seq2[[]byte, int] {
	return func(yield func([]byte, int) bool) {
		if len(ipma) < fullBoxHeader+4 {
			return
		}
		idWidth := 2 + 2*min(int(ipma[0]), 1) // an item's id has four bytes from version 1 on
		width := 1 + int(ipma[3]&1)           // a flag widens the indexes to two bytes
		for rest := ipma[fullBoxHeader+4:]; len(rest) > idWidth; {
			end := idWidth + 1 + int(rest[idWidth])*width
			if end > len(rest) || !yield(rest[idWidth+1:end], width) {
				return
			}
			rest = rest[end:]
		}
	}
}

// declaresDisplayP3 finds the primaries that a file names by number rather than by an ICC profile.
func declaresDisplayP3(file []byte) bool {
	for kind, content := range boxes(findBox(itemProperties(file), "ipco")) {
		if kind == "colr" && bytes.HasPrefix(content, []byte("nclx\x00\x0c")) {
			return true
		}
	}
	return false
}
