package heif

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/isobox"
)

// File is a parsed HEIF or AVIF file.
type File struct {
	data    []byte
	items   map[int]*item
	primary int
}

// An item is an image, a tile, or a piece of metadata.
type item struct {
	id     int
	kind   string
	hidden bool
	// mediaType is that of an item of the kind "mime", unless its data is compressed.
	mediaType string
	// obstacle names what keeps the item's data from being read, if anything does.
	obstacle   string
	extents    []extent
	properties []property
	// references lists the ids that the item points to, by the type of the reference.
	references map[string][]int
}

// An extent is a run of the file's bytes.
type extent struct{ offset, length int }

type property struct {
	kind      string
	content   []byte
	essential bool
}

// Parse reads as much of a file as makes sense. What is amiss shows when an image is asked for.
func Parse(data []byte) *File { return parseMeta(data, isobox.Find(data, "meta")) }

func parseMeta(data, meta []byte) *File {
	boxes := readFullBox(meta).rest
	f := &File{data: data, items: map[int]*item{}}
	primary := readFullBox(isobox.Find(boxes, "pitm"))
	f.primary = primary.number(primary.widthFrom(1, 2))
	f.readKinds(isobox.Find(boxes, "iinf"))
	f.readLocations(isobox.Find(boxes, "iloc"), isobox.Find(boxes, "idat"))
	f.readProperties(isobox.Find(boxes, "iprp"))
	f.readReferences(isobox.Find(boxes, "iref"))
	return f
}

func (f *File) readKinds(iinf []byte) {
	list := readFullBox(iinf)
	list.bytes(list.widthFrom(1, 2)) // the count
	for _, entry := range isobox.All(list.rest) {
		r := readFullBox(entry)
		if r.version < 2 { // Earlier versions cannot describe an image.
			continue
		}
		found := &item{id: r.number(r.widthFrom(3, 2)), hidden: r.flags&1 != 0, references: map[string][]int{}}
		if r.number(2) != 0 {
			found.obstacle = "encryption"
		}
		found.kind = string(r.bytes(4))
		_, afterName, _ := bytes.Cut(r.rest, []byte{0})
		found.mediaType = string(bytes.TrimRight(afterName, "\x00"))
		f.items[found.id] = found
	}
}

// itemOrSpare lets an entry about an item that does not exist be read like any other.
func (f *File) itemOrSpare(id int) *item {
	if found := f.items[id]; found != nil {
		return found
	}
	return &item{references: map[string][]int{}}
}

func (f *File) readLocations(iloc, idat []byte) {
	const inFile, inIdat = 0, 1
	r := readFullBox(iloc)
	widths := r.number(2)
	offsetWidth, lengthWidth, baseWidth, indexWidth := widths>>12, widths>>8&15, widths>>4&15, widths&15
	if r.version == 0 {
		indexWidth = 0
	}
	for left := r.number(r.widthFrom(2, 2)); left > 0 && !r.done(); left-- {
		located := f.itemOrSpare(r.number(r.widthFrom(2, 2)))
		method := inFile
		if r.version > 0 {
			method = r.number(2) & 15
		}
		if r.number(2) != 0 {
			located.obstacle = "image data in another file"
		}
		if method > inIdat {
			located.obstacle = "image data that is pieced together from other items"
		}
		start, end := r.number(baseWidth), len(f.data)
		if method == inIdat {
			start += f.offsetOf(idat)
			end = f.offsetOf(idat) + len(idat)
		}
		count := r.number(2)
		if offsetWidth+lengthWidth == 0 { // Extents without fields would all be the same.
			count = min(count, 1)
		}
		located.extents = nil
		for range min(count, len(r.rest)+1) {
			r.bytes(indexWidth)
			part := extent{offset: start + r.number(offsetWidth), length: r.number(lengthWidth)}
			if part.length == 0 {
				part.length = end - part.offset
			}
			located.extents = append(located.extents, part)
		}
	}
}

// offsetOf returns where a slice of the file begins.
func (f *File) offsetOf(part []byte) int { return cap(f.data) - cap(part) }

func (f *File) readProperties(iprp []byte) {
	shared := propertiesIn(isobox.Find(iprp, "ipco"))
	for kind, ipma := range isobox.All(iprp) {
		if kind != "ipma" {
			continue
		}
		r := readFullBox(ipma)
		width := 1 + r.flags&1
		essentialBit := 1 << (8*width - 1)
		for left := r.number(4); left > 0 && !r.done(); left-- {
			described := f.itemOrSpare(r.number(r.widthFrom(1, 2)))
			for range r.number(1) {
				entry := r.number(width)
				index := entry &^ essentialBit
				if index < 1 || index > len(shared) {
					continue
				}
				found := shared[index-1]
				found.essential = entry&essentialBit != 0
				described.properties = append(described.properties, found)
			}
		}
	}
}

func propertiesIn(boxes []byte) []property {
	var properties []property
	for kind, content := range isobox.All(boxes) {
		properties = append(properties, property{kind: kind, content: content})
	}
	return properties
}

func (f *File) readReferences(iref []byte) {
	list := readFullBox(iref)
	width := list.widthFrom(1, 2)
	for kind, entry := range isobox.All(list.rest) {
		r := &reader{rest: entry}
		from := f.itemOrSpare(r.number(width))
		for left := r.number(2); left > 0 && !r.done(); left-- {
			from.references[kind] = append(from.references[kind], r.number(width))
		}
	}
}

// property returns the content of the item's first property of a kind, or nil.
func (i *item) property(kind string) []byte {
	for _, found := range i.properties {
		if found.kind == kind {
			return found.content
		}
	}
	return nil
}

func (i *item) pointsTo(kind string, other *item) bool {
	return slices.Contains(i.references[kind], other.id)
}

func (f *File) itemsInOrder() []*item {
	return slices.SortedFunc(maps.Values(f.items), func(a, b *item) int { return cmp.Compare(a.id, b.id) })
}

// isWhole reports whether all of an item's data lies in the file.
func (f *File) isWhole(i *item) bool {
	total := 0
	for _, part := range i.extents {
		if part.offset < 0 || part.length < 0 || part.offset > len(f.data) || part.length > len(f.data)-part.offset {
			return false
		}
		total += part.length
	}
	return total <= len(f.data)
}

// contentOf returns a copy of an item's data, or nil if that cannot be read.
func (f *File) contentOf(i *item) []byte {
	if i.obstacle != "" || !f.isWhole(i) {
		return nil
	}
	var content []byte
	for _, part := range i.extents {
		content = append(content, f.data[part.offset:][:part.length]...)
	}
	return content
}

// Pictures returns the ids of the images that stand for themselves, in the file's order.
// Hidden images such as tiles are not among them, nor thumbnails, alpha, depth and gain maps.
func (f *File) Pictures() []int {
	items := f.itemsInOrder()
	gainMaps := map[int]bool{}
	for _, i := range items {
		if inputs := i.references["dimg"]; i.kind == "tmap" && len(inputs) == 2 {
			gainMaps[inputs[1]] = true
		}
	}
	var ids []int
	for _, i := range items {
		serves := i.hidden || gainMaps[i.id] || len(i.references["thmb"]) > 0 || len(i.references["auxl"]) > 0
		if i.id == f.Primary() || (isPictureKind(i.kind) && !serves) {
			ids = append(ids, i.id)
		}
	}
	return ids
}

// HasOtherPictures reports whether the file has a picture that is neither the primary one nor a part of it.
func (f *File) HasOtherPictures() bool {
	shown := map[int]bool{}
	for waiting := []int{f.Primary()}; len(waiting) > 0; waiting = waiting[1:] {
		if id := waiting[0]; !shown[id] {
			shown[id] = true
			waiting = append(waiting, f.itemOrSpare(id).references["dimg"]...)
		}
	}
	return slices.ContainsFunc(f.Pictures(), func(id int) bool { return !shown[id] })
}

// Primary returns the id of the image that the file puts forward. Where that is made with a gain map, it is the image beneath.
func (f *File) Primary() int {
	primary := f.itemOrSpare(f.primary)
	if inputs := primary.references["dimg"]; primary.kind == "tmap" && len(inputs) > 0 {
		return inputs[0]
	}
	return f.primary
}
