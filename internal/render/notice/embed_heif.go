package notice

import (
	"encoding/binary"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/isobox"
)

// In AVIF and HEIC, each block is an item that describes the picture. Three tables in the meta box must learn of it:
// iinf has its type, iloc its place in the file, and iref the picture that it describes.
// Only the forms that libavif and libheif write for one picture are understood: ids of two bytes, and offsets of four.

type box struct {
	name    string
	content []byte
}

// splitBoxes returns copies, which can be edited. It returns none unless joining them would put each byte back in its place.
func splitBoxes(data []byte) []box {
	var boxes []box
	size := 0
	for name, content := range isobox.All(data) {
		boxes = append(boxes, box{name: name, content: slices.Clone(content)})
		size += isobox.HeaderSize + len(content)
	}
	if size != len(data) {
		return nil
	}
	return boxes
}

func joinBoxes(boxes ...box) []byte {
	var data []byte
	for _, b := range boxes {
		data = append(data, isobox.Make(b.name, b.content)...)
	}
	return data
}

func findBox(boxes []box, name string) *box {
	index := slices.IndexFunc(boxes, func(b box) bool { return b.name == name })
	if index < 0 {
		return nil
	}
	return &boxes[index]
}

type heifItem struct {
	// kind is the item's type, its empty name, and for "mime" its media type.
	kind    string
	content []byte
}

func (n Notice) heifItems() []heifItem {
	var items []heifItem
	if block := n.exifBlock(); block != nil {
		const noPrefix = "\x00\x00\x00\x00" // the distance to the TIFF header
		items = append(items, heifItem{kind: "Exif\x00", content: append([]byte(noPrefix), block...)})
	}
	if packet := n.xmpPacket(); packet != nil {
		items = append(items, heifItem{kind: "mime\x00application/rdf+xml\x00", content: packet})
	}
	return items
}

// A location is an item that lies in one piece in the file.
type location struct {
	id     uint16
	offset uint32
	length uint32
}

func embedInHEIF(file []byte, n Notice) ([]byte, error) {
	top := splitBoxes(file)
	meta := findBox(top, "meta")
	if meta == nil {
		return nil, errUnexpectedLayout
	}
	tables := splitBoxes(meta.content[isobox.VersionSize:])
	if findBox(tables, "iref") == nil {
		tables = append(tables, box{name: "iref", content: make([]byte, isobox.VersionSize)})
	}
	primary, types, places := findBox(tables, "pitm"), findBox(tables, "iinf"), findBox(tables, "iloc")
	references := findBox(tables, "iref")
	if primary == nil || types == nil || places == nil || primary.content[0] != 0 || types.content[0] != 0 {
		return nil, errUnexpectedLayout
	}

	var added []location
	blocks := box{name: "mdat"}
	for i, item := range n.heifItems() {
		id := uint16(0x7f00 + i) // far from the encoder's own
		added = append(added, location{
			id:     id,
			offset: uint32(len(file) + isobox.HeaderSize + len(blocks.content)),
			length: uint32(len(item.content)),
		})
		blocks.content = append(blocks.content, item.content...)

		idBytes := binary.BigEndian.AppendUint16(nil, id)
		const version2, unprotected, oneReference = "\x02\x00\x00\x00", "\x00\x00", "\x00\x01"
		entry := box{name: "infe", content: slices.Concat([]byte(version2), idBytes, []byte(unprotected+item.kind))}
		types.content = append(types.content, joinBoxes(entry)...)
		addToUint16(types.content[isobox.VersionSize:], 1)
		describes := box{name: "cdsc", content: slices.Concat(idBytes, []byte(oneReference), primary.content[isobox.VersionSize:])}
		references.content = append(references.content, joinBoxes(describes)...)
	}
	table, ok := newLocationTable(places.content)
	if !ok {
		return nil, errUnexpectedLayout
	}
	places.content = table.with(added)

	// The meta box has grown, so all that stands behind it moves.
	growth := isobox.VersionSize + len(joinBoxes(tables...)) - len(meta.content)
	table.shift(places.content, uint32(growth))
	meta.content = slices.Concat(meta.content[:isobox.VersionSize], joinBoxes(tables...))
	return joinBoxes(append(top, blocks)...), nil
}

func addToUint16(field []byte, more uint16) {
	binary.BigEndian.PutUint16(field, binary.BigEndian.Uint16(field)+more)
}

// A locationTable is the content of an iloc box. Each entry is an id, from version 1 on a method, a reference to the file,
// perhaps a base offset, and a count of pieces, each with an offset and a length.
type locationTable struct {
	content    []byte
	methodSize int
	baseSize   int
}

const (
	locationCountAt = isobox.VersionSize + 2
	pieceSize       = 8
)

func newLocationTable(content []byte) (table locationTable, ok bool) {
	version, pieceSizes, baseSizes := content[0], content[isobox.VersionSize], content[isobox.VersionSize+1]
	table = locationTable{content: content, methodSize: 2 * int(version), baseSize: int(baseSizes >> 4)}
	return table, version <= 1 && pieceSizes == 0x44 && (baseSizes == 0 || baseSizes == 0x40)
}

func (t locationTable) with(added []location) []byte {
	content := t.content
	for _, item := range added {
		content = binary.BigEndian.AppendUint16(content, item.id)
		content = append(content, make([]byte, t.methodSize+2+t.baseSize)...)
		content = binary.BigEndian.AppendUint16(content, 1)
		content = binary.BigEndian.AppendUint32(content, item.offset)
		content = binary.BigEndian.AppendUint32(content, item.length)
		addToUint16(content[locationCountAt:], 1)
	}
	return content
}

// shift moves every piece that is placed by its offset in the file.
func (t locationTable) shift(content []byte, by uint32) {
	for entry := content[locationCountAt+2:]; len(entry) > 0; {
		inFile := t.methodSize == 0 || entry[3] == 0
		countAt := 2 + t.methodSize + 2 + t.baseSize
		pieces := entry[countAt+2:][:pieceSize*int(binary.BigEndian.Uint16(entry[countAt:]))]
		for piece := range slices.Chunk(pieces, pieceSize) {
			if inFile {
				binary.BigEndian.PutUint32(piece, binary.BigEndian.Uint32(piece)+by)
			}
		}
		entry = entry[countAt+2+len(pieces):]
	}
}
