package notice

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
)

const exifPrefix = "Exif\x00\x00"

// TIFF tags and types, which EXIF shares.
const (
	artistTag    = 315
	xmpTag       = 700
	copyrightTag = 33432
	iptcTag      = 33723

	byteType      = 1
	textType      = 2
	undefinedType = 7
)

const (
	tiffHeaderSize = 8
	entrySize      = 12
	inlineSize     = 4 // A longer value stands elsewhere, and the entry has its offset.
)

type byteOrder interface {
	binary.ByteOrder
	binary.AppendByteOrder
}

type exifText struct {
	tag  uint16
	text string
}

// firstDirectory returns the byte order of a TIFF structure and the entries of its first directory.
func firstDirectory(tiff []byte) (order byteOrder, entries [][]byte, ok bool) {
	switch {
	case len(tiff) < tiffHeaderSize:
		return nil, nil, false
	case bytes.HasPrefix(tiff, []byte("II*\x00")):
		order = binary.LittleEndian
	case bytes.HasPrefix(tiff, []byte("MM\x00*")):
		order = binary.BigEndian
	default:
		return nil, nil, false
	}
	at := int(order.Uint32(tiff[4:]))
	if at+2 > len(tiff) {
		return nil, nil, false
	}
	end := at + 2 + entrySize*int(order.Uint16(tiff[at:]))
	if end > len(tiff) {
		return nil, nil, false
	}
	return order, slices.Collect(slices.Chunk(tiff[at+2:end], entrySize)), true
}

func readEXIF(block []byte) (texts []exifText, ok bool) {
	if len(block) == 0 {
		return nil, true
	}
	tiff := bytes.TrimPrefix(block, []byte(exifPrefix))
	order, entries, ok := firstDirectory(tiff)
	if !ok {
		return nil, false
	}
	for _, tag := range []uint16{artistTag, copyrightTag} {
		index := slices.IndexFunc(entries, func(entry []byte) bool { return order.Uint16(entry) == tag })
		if index < 0 {
			continue
		}
		value, size := entries[index][8:], int(order.Uint32(entries[index][4:]))
		if size > inlineSize {
			value = tiff[min(int(order.Uint32(value)), len(tiff)):]
		}
		if size > len(value) {
			return texts, false
		}
		// Cameras fill these with blanks. A zero in the middle stays: it parts the photographer's rights from the editor's.
		text := strings.TrimRight(asUTF8(value[:size]), "\x00 ")
		if text != "" {
			texts = append(texts, exifText{tag: tag, text: text})
		}
	}
	return texts, true
}

// A tiffField is an entry to write. Each of its values is one byte.
type tiffField struct {
	tag   uint16
	kind  uint16
	value []byte
}

func (n Notice) exifFields() []tiffField {
	var fields []tiffField
	for _, text := range n.exif {
		fields = append(fields, tiffField{tag: text.tag, kind: textType, value: []byte(text.text + "\x00")})
	}
	return fields
}

// exifBlock returns a TIFF structure with no prefix, or nil.
func (n Notice) exifBlock() []byte {
	if len(n.exif) == 0 {
		return nil
	}
	return appendDirectory([]byte("MM\x00*\x00\x00\x00\x00"), binary.BigEndian, nil, n.exifFields())
}

// embedInTIFF leaves the old directory where it is, so that no offset changes.
func embedInTIFF(file []byte, n Notice) ([]byte, error) {
	order, entries, ok := firstDirectory(file)
	if !ok {
		return nil, errUnexpectedLayout
	}
	fields := n.exifFields()
	if packet := n.xmpPacket(); packet != nil {
		fields = append(fields, tiffField{tag: xmpTag, kind: byteType, value: packet})
	}
	if records := n.iptcRecords(); records != nil {
		fields = append(fields, tiffField{tag: iptcTag, kind: undefinedType, value: records})
	}
	return appendDirectory(slices.Clone(file), order, entries, fields), nil
}

// appendDirectory writes a directory of existing entries and new fields, and makes it the first and only one.
func appendDirectory(tiff []byte, order byteOrder, entries [][]byte, fields []tiffField) []byte {
	for _, field := range fields {
		entry := order.AppendUint16(nil, field.tag)
		entry = order.AppendUint16(entry, field.kind)
		entry = order.AppendUint32(entry, uint32(len(field.value)))
		if len(field.value) > inlineSize {
			tiff = padded(tiff)
			entry = order.AppendUint32(entry, uint32(len(tiff)))
			tiff = append(tiff, field.value...)
		} else {
			entry = slices.Concat(entry, field.value, make([]byte, inlineSize-len(field.value)))
		}
		entries = append(entries, entry)
	}
	slices.SortFunc(entries, func(a, b []byte) int { return cmp.Compare(order.Uint16(a), order.Uint16(b)) })

	tiff = padded(tiff)
	order.PutUint32(tiff[4:], uint32(len(tiff)))
	tiff = order.AppendUint16(tiff, uint16(len(entries)))
	tiff = append(tiff, slices.Concat(entries...)...)
	return order.AppendUint32(tiff, 0)
}

// padded gives data an even length.
func padded(data []byte) []byte { return append(data, make([]byte, len(data)%2)...) }
