package heif

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/isobox"
)

// write makes a file of some parts, of which the first is the primary image.
// The old file becomes the new one's data as a whole, so that parts which share bytes cannot make it grow.
func (f *File) write(parts []*item, isAV1 bool) ([]byte, error) {
	ids := map[int]int{}
	for index, part := range parts {
		ids[part.id] = index + 1
	}
	properties, count := writeProperties(parts)
	if len(parts) > math.MaxUint16 || count > math.MaxInt16 || len(f.data) > math.MaxInt32 {
		return nil, &UnsupportedError{Feature: "more tiles, properties or bytes than a decoder takes"}
	}
	brand := "heic"
	if isAV1 {
		brand = "avif"
	}
	header := func(dataAt int) []byte {
		return slices.Concat(
			isobox.Make("ftyp", []byte(brand), number(0, 4), []byte(brand+"mif1miaf")),
			fullBox("meta", 0, 0,
				fullBox("hdlr", 0, 0, number(0, 4), []byte("pict"), make([]byte, 13)),
				fullBox("pitm", 0, 0, number(1, 2)),
				writeLocations(parts, dataAt),
				writeKinds(parts),
				writeReferences(parts, ids),
				properties,
			),
			number(isobox.HeaderSize+len(f.data), 4), []byte("mdat"),
		)
	}
	return slices.Concat(header(len(header(0))), f.data), nil
}

func number(value, width int) []byte {
	return binary.BigEndian.AppendUint64(nil, uint64(value))[8-width:]
}

func fullBox(kind string, version, flags int, content ...[]byte) []byte {
	return isobox.Make(kind, number(version, 1), number(flags, 3), slices.Concat(content...))
}

func writeLocations(parts []*item, dataAt int) []byte {
	const offsetAndLengthInFourBytes = 0x4400
	var entries [][]byte
	count := 0
	for index, part := range parts {
		if len(part.extents) == 0 {
			continue
		}
		count++
		entries = append(entries, number(index+1, 2), number(0, 2), number(len(part.extents), 2))
		for _, run := range part.extents {
			entries = append(entries, number(dataAt+run.offset, 4), number(run.length, 4))
		}
	}
	return fullBox("iloc", 0, 0, number(offsetAndLengthInFourBytes, 2), number(count, 2), slices.Concat(entries...))
}

func writeKinds(parts []*item) []byte {
	entries := [][]byte{number(len(parts), 2)}
	for index, part := range parts {
		flags := 0
		if part.hidden {
			flags = 1
		}
		entries = append(entries, fullBox("infe", 2, flags, number(index+1, 2), number(0, 2), []byte(part.kind+"\x00")))
	}
	return fullBox("iinf", 0, 0, entries...)
}

func writeReferences(parts []*item, ids map[int]int) []byte {
	var entries [][]byte
	for _, part := range parts {
		for _, kind := range []string{"dimg", "auxl", "prem"} {
			targets := part.references[kind]
			if len(targets) == 0 {
				continue
			}
			fields := [][]byte{number(ids[part.id], 2), number(len(targets), 2)}
			for _, id := range targets {
				fields = append(fields, number(ids[id], 2))
			}
			entries = append(entries, isobox.Make(kind, fields...))
		}
	}
	if len(entries) == 0 {
		return nil
	}
	return fullBox("iref", 0, 0, entries...)
}

// writeProperties also returns how many different ones there are.
func writeProperties(parts []*item) (iprp []byte, count int) {
	const wideIndexes, essentialBit = 1, 0x8000
	var shared, entries [][]byte
	indexes := map[*byte]int{} // Parts that share a property share its bytes.
	for index, part := range parts {
		var own [][]byte
		for _, p := range decoderProperties(part) {
			if indexes[&p.content[0]] == 0 {
				shared = append(shared, isobox.Make(p.kind, p.content))
				indexes[&p.content[0]] = len(shared)
			}
			entry := indexes[&p.content[0]]
			if p.essential {
				entry |= essentialBit
			}
			own = append(own, number(entry, 2))
		}
		entries = append(entries, number(index+1, 2), number(len(own), 1), slices.Concat(own...))
	}
	associations := fullBox("ipma", 0, wideIndexes, number(len(parts), 4), slices.Concat(entries...))
	return isobox.Make("iprp", isobox.Make("ipco", shared...), associations), len(shared)
}

// decoderProperties leaves a crop or a turn only to the hidden parts, which a decoder has to put together.
// They go last, because libheif 1.15 overlooks those that stand before the size.
func decoderProperties(part *item) []property {
	var needed, changes []property
	for _, p := range part.properties {
		if len(p.content) == 0 {
			continue
		}
		if roleOf(p.kind) == forDecoder {
			needed = append(needed, p)
		}
		if roleOf(p.kind) == forView && part.hidden {
			changes = append(changes, p)
		}
	}
	all := slices.Concat(needed, changes)
	return all[:min(len(all), math.MaxUint8)]
}
