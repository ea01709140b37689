// Package tiff says what a TIFF file holds, and reads the kinds of picture that libvips does not. libtiff decompresses them.
package tiff

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/decoder"
)

const (
	tagSubfileType     = 254
	tagWidth           = 256
	tagHeight          = 257
	tagBitsPerSample   = 258
	tagCompression     = 259
	tagPhotometric     = 262
	tagStripOffsets    = 273
	tagOrientation     = 274
	tagSamplesPerPixel = 277
	tagRowsPerStrip    = 278
	tagStripByteCounts = 279
	tagXResolution     = 282
	tagYResolution     = 283
	tagPlanarConfig    = 284
	tagResolutionUnit  = 296
	tagPredictor       = 317
	tagColorMap        = 320
	tagTileWidth       = 322
	tagTileHeight      = 323
	tagTileOffsets     = 324
	tagTileByteCounts  = 325
	tagSubDirectories  = 330
	tagInkSet          = 332
	tagExtraSamples    = 338
	tagSampleFormat    = 339
	tagJPEGTables      = 347
	tagJPEGOffset      = 513
	tagJPEGByteCount   = 514
	tagSubsampling     = 530
	tagXMP             = 700
	tagImageDepth      = 32997
	tagIPTC            = 33723
	tagProfile         = 34675
	tagDNGVersion      = 50706
)

// valueSizes has the bytes of one value of each type.
var valueSizes = map[int]int{1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 17: 8, 18: 8}

const typeRational = 5

// File is the directories of a TIFF or a BigTIFF.
type File struct {
	// Pages has at least one directory.
	Pages []Directory
	// PagesLost means that the last of them points to one that cannot be read.
	PagesLost bool

	data  []byte
	order binary.ByteOrder
	// offsetSize is 4, or 8 in a BigTIFF.
	offsetSize int
}

// Directory describes one picture.
type Directory struct {
	file    *File
	offset  int
	entries []byte
}

// Parse follows the list of pages.
func Parse(data []byte) (*File, error) {
	const bigTIFF, mostPages = 43, 1 << 16
	if len(data) < 16 {
		return nil, decoder.ErrTruncated
	}
	f := &File{data: data, order: binary.LittleEndian, offsetSize: 4}
	if data[0] == 'M' {
		f.order = binary.BigEndian
	}
	if f.order.Uint16(data[2:]) == bigTIFF {
		f.offsetSize = 8
	}
	offset := f.number(data[f.offsetSize:][:f.offsetSize])
	seen := map[int]bool{}
	for offset != 0 && !seen[offset] && len(f.Pages) < mostPages {
		seen[offset] = true
		page, next, readable := f.directoryAt(offset)
		if !readable {
			f.PagesLost = true
			break
		}
		f.Pages = append(f.Pages, page)
		offset = next
	}
	if len(f.Pages) == 0 && f.PagesLost {
		return nil, decoder.ErrTruncated
	}
	if len(f.Pages) == 0 {
		return nil, errors.New("there is no picture")
	}
	return f, nil
}

// number reads an unsigned value of 1, 2, 4 or 8 bytes. It is capped so that a sum of a few cannot overflow.
func (f *File) number(value []byte) int {
	switch len(value) {
	case 1:
		return int(value[0])
	case 2:
		return int(f.order.Uint16(value))
	case 4:
		return int(f.order.Uint32(value))
	}
	return int(min(f.order.Uint64(value), 1<<48))
}

// slice reports false for a range that is not wholly in the file.
func (f *File) slice(offset, size int) ([]byte, bool) {
	if offset+size > len(f.data) {
		return nil, false
	}
	return f.data[offset:][:size], true
}

func (f *File) entrySize() int { return 4 + 2*f.offsetSize }

func (f *File) directoryAt(offset int) (directory Directory, next int, readable bool) {
	const mostEntries = 4096 // as in libtiff
	countSize := 2
	if f.offsetSize == 8 {
		countSize = 8
	}
	count, readable := f.slice(offset, countSize)
	if !readable || f.number(count) > mostEntries {
		return Directory{}, 0, false
	}
	entries, readable := f.slice(offset+countSize, f.number(count)*f.entrySize())
	if !readable {
		return Directory{}, 0, false
	}
	if link, linked := f.slice(offset+countSize+len(entries), f.offsetSize); linked {
		next = f.number(link)
	}
	return Directory{file: f, offset: offset, entries: entries}, next, true
}

// A field is the values of one tag.
type field struct {
	kind   int
	values []byte
	// cut means that the values lie past the end of the file.
	cut bool
}

func (d Directory) field(tag int) field {
	f := d.file
	for entry := range slices.Chunk(d.entries, f.entrySize()) {
		if f.number(entry[:2]) != tag {
			continue
		}
		kind, inline := f.number(entry[2:4]), entry[4+f.offsetSize:]
		size := f.number(entry[4:][:f.offsetSize]) * valueSizes[kind]
		if size <= len(inline) {
			return field{kind: kind, values: inline[:size]}
		}
		values, whole := f.slice(f.number(inline), size)
		return field{kind: kind, values: values, cut: !whole}
	}
	return field{}
}

func (d Directory) has(tag int) bool { return len(d.field(tag).values) > 0 }

func (d Directory) numbers(tag int) []int {
	found := d.field(tag)
	if len(found.values) == 0 {
		return nil
	}
	var numbers []int
	for value := range slices.Chunk(found.values, valueSizes[found.kind]) {
		numbers = append(numbers, d.file.number(value))
	}
	return numbers
}

// number returns a tag's first value.
func (d Directory) number(tag, fallback int) int {
	found := d.field(tag)
	if len(found.values) == 0 {
		return fallback
	}
	return min(d.file.number(found.values[:valueSizes[found.kind]]), math.MaxInt32)
}

// fraction is zero where the tag is missing or meaningless.
func (d Directory) fraction(tag int) float64 {
	found := d.field(tag)
	if found.kind != typeRational || len(found.values) == 0 {
		return 0
	}
	numerator, denominator := d.file.number(found.values[:4]), d.file.number(found.values[4:8])
	if denominator == 0 {
		return 0
	}
	return float64(numerator) / float64(denominator)
}

// withChildren returns the first pages and the directories that hang from them, which is where one picture keeps its versions.
func (f *File) withChildren() []Directory {
	const most = 16
	pages := f.Pages[:min(len(f.Pages), most)]
	all := slices.Clone(pages)
	for _, page := range pages {
		offsets := page.numbers(tagSubDirectories)
		for _, offset := range offsets[:min(len(offsets), most)] {
			if child, _, readable := f.directoryAt(offset); readable {
				all = append(all, child)
			}
		}
	}
	return all
}

// Main returns the first page, unless that is only the thumbnail of a larger picture.
func (f *File) Main() Directory {
	first := f.Pages[0]
	if !first.IsAuxiliary() {
		return first
	}
	for _, other := range f.withChildren() {
		if !other.IsAuxiliary() && other.pixels() > first.pixels() {
			return other
		}
	}
	return first
}

// Page returns the directory's place among the pages, from 1. It is 0 for one that hangs from a page.
func (d Directory) Page() int {
	return 1 + slices.IndexFunc(d.file.Pages, func(page Directory) bool { return page.offset == d.offset })
}

// IsAuxiliary reports whether the picture is a smaller copy of another, or its mask.
func (d Directory) IsAuxiliary() bool {
	const reduced, mask = 1, 4
	return d.number(tagSubfileType, 0)&(reduced|mask) != 0
}

func (d Directory) pixels() int { return d.number(tagWidth, 0) * d.number(tagHeight, 0) }

// Orientation is as in EXIF.
func (d Directory) Orientation() int {
	orientation := d.number(tagOrientation, 1)
	if orientation < 1 || orientation > 8 {
		return 1
	}
	return orientation
}

// Profile returns the ICC profile, or nil.
func (d Directory) Profile() []byte { return d.field(tagProfile).values }

// XMP returns the XMP packet, or nil.
func (d Directory) XMP() []byte { return d.field(tagXMP).values }

// IPTC returns the IPTC records, or nil.
func (d Directory) IPTC() []byte { return d.field(tagIPTC).values }

// Density returns the pixels a millimetre, or zero. Without a unit, only the ratio of the two means anything.
func (d Directory) Density() (across, down float64) {
	const centimetre = 3
	millimetres := 25.4
	if d.number(tagResolutionUnit, 0) == centimetre {
		millimetres = 10
	}
	return d.fraction(tagXResolution) / millimetres, d.fraction(tagYResolution) / millimetres
}

// blocks returns where the strips or the tiles lie.
func (d Directory) blocks() (offsets, sizes []int) {
	offsets, sizes = d.numbers(tagStripOffsets), d.numbers(tagStripByteCounts)
	if d.has(tagTileOffsets) {
		offsets, sizes = d.numbers(tagTileOffsets), d.numbers(tagTileByteCounts)
	}
	count := min(len(offsets), len(sizes))
	return offsets[:count], sizes[:count]
}

// isCut reports whether something that the picture needs lies past the end of the file. libtiff would do without some of it.
func (d Directory) isCut() bool {
	needed := []int{
		tagBitsPerSample, tagSampleFormat, tagExtraSamples, tagColorMap, tagJPEGTables, tagProfile, tagXResolution, tagYResolution,
		tagStripOffsets, tagStripByteCounts, tagTileOffsets, tagTileByteCounts,
	}
	if slices.ContainsFunc(needed, func(tag int) bool { return d.field(tag).cut }) {
		return true
	}
	offsets, sizes := d.blocks()
	// Many writers overstate these sizes, and libtiff works them out for itself.
	if compression := d.number(tagCompression, uncompressed); compression == uncompressed || compression == oldJPEG {
		clear(sizes)
	}
	for i, offset := range offsets {
		if offset+sizes[i] > len(d.file.data) {
			return true
		}
	}
	return false
}
