package render

import (
	"encoding/binary"
	"fmt"
	"image"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/render/codec/avif"
	"github.com/offprint-dev/offprint/internal/render/isobox"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// No encoder at hand writes several images, tracks or rare properties, so these helpers put coded pictures into boxes.

func longs(values ...int) (fields []byte) {
	for _, value := range values {
		fields = binary.BigEndian.AppendUint32(fields, uint32(value))
	}
	return fields
}

func shorts(values ...int) (fields []byte) {
	for _, value := range values {
		fields = binary.BigEndian.AppendUint16(fields, uint16(value))
	}
	return fields
}

// A heifItem has the id of its place in a file, counted from 1.
type heifItem struct {
	kind       string
	data       []byte
	properties [][]byte
	hidden     bool
	// reference is the type of the item's reference to the targets, if it has any.
	reference string
	targets   []int
}

func (i heifItem) with(properties ...[]byte) heifItem {
	i.properties = slices.Concat(i.properties, properties)
	return i
}

func (i heifItem) pointing(reference string, targets ...int) heifItem {
	i.reference, i.targets = reference, targets
	return i
}

func (i heifItem) asAlphaOf(id int) heifItem {
	name := "urn:mpeg:mpegB:cicp:systems:auxiliary:alpha\x00"
	if i.kind == "hvc1" {
		name = "urn:mpeg:hevc:2015:auxid:1\x00"
	}
	return i.with(isobox.Make("auxC", longs(0), []byte(name))).pointing("auxl", id)
}

// coded returns an opaque picture as an item of the kind "av01" or "hvc1". HEVC needs sides of at least 64.
func coded(t testing.TB, kind string, picture *image.NRGBA) heifItem {
	t.Helper()
	opaque := load(t, picture).Slice(0, 3)
	var file []byte
	if kind == "hvc1" {
		file = save(t, opaque, "heifsave", vips.Int("bitdepth", 8), vips.Int("Q", 95), vips.Bool("strip", true))
	} else {
		pixels, err := opaque.Pixels()
		require.NoError(t, err)
		encoder, err := avif.New(pictureOf(pixels), codec.Options{Effort: 0})
		require.NoError(t, err)
		defer encoder.Close()
		trial, err := encoder.Encode(100)
		require.NoError(t, err)
		file = trial.Data
	}
	item := heifItem{kind: kind, data: isobox.Find(file, "mdat")}
	for name, content := range isobox.All(isobox.Find(isobox.Find(file, "meta")[4:], "iprp", "ipco")) {
		if name == "ispe" || name == "av1C" || name == "hvcC" {
			item.properties = append(item.properties, isobox.Make(name, content))
		}
	}
	return item
}

// nclx names a colour space, with the matrix that coded uses for a kind of item.
func nclx(kind string, primaries, transfer int) []byte {
	matrix := map[string]int{"av01": 1, "hvc1": 6}[kind]
	return isobox.Make("colr", []byte("nclx"), shorts(primaries, transfer, matrix), []byte{0x80})
}

func heifBrands(kind string, more string) []byte {
	brand := "heic"
	if kind == "av01" {
		brand = "avif"
	}
	return isobox.Make("ftyp", []byte(brand), longs(0), []byte(brand+"mif1"+more))
}

// heifFile marks every property as essential.
func heifFile(primary int, items ...heifItem) []byte {
	brands := heifBrands(items[0].kind, "")
	var data, kinds, locations, references, properties, associations []byte
	count := 0
	for index, item := range items {
		id, flags := index+1, 2<<24
		if item.hidden {
			flags |= 1
		}
		kinds = append(kinds, isobox.Make("infe", longs(flags), shorts(id, 0), []byte(item.kind+"\x00"))...)
		locations = slices.Concat(locations, shorts(id, 0, 1), longs(len(brands)+8+len(data), len(item.data)))
		data = append(data, item.data...)
		if item.reference != "" {
			references = append(references, isobox.Make(item.reference, shorts(id, len(item.targets)), shorts(item.targets...))...)
		}
		associations = append(append(associations, shorts(id)...), byte(len(item.properties)))
		for _, property := range item.properties {
			count++
			properties = append(properties, property...)
			associations = append(associations, 0x80|byte(count))
		}
	}
	return slices.Concat(brands, isobox.Make("mdat", data), isobox.Make("meta", longs(0),
		isobox.Make("hdlr", longs(0, 0), []byte("pict"), make([]byte, 13)),
		isobox.Make("pitm", longs(0), shorts(primary)),
		isobox.Make("iloc", longs(0), shorts(0x4400, len(items)), locations),
		isobox.Make("iinf", longs(0), shorts(len(items)), kinds),
		isobox.Make("iref", longs(0), references),
		isobox.Make("iprp", isobox.Make("ipco", properties), isobox.Make("ipma", longs(0, len(items)), associations)),
	))
}

// A heifTrack has frames of 64x64, and counts time in milliseconds.
type heifTrack struct {
	handler string
	frames  []heifItem
	delays  []int
	// plays of zero is for ever.
	plays int
	// serves is the id of the track that this one is auxiliary to, or zero.
	serves int
}

// sequenceFile has tracks and no still.
func sequenceFile(tracks ...heifTrack) []byte {
	brands := isobox.Make("ftyp", []byte("msf1"), longs(0), []byte("msf1hevc"))
	if tracks[0].frames[0].kind == "av01" {
		brands = isobox.Make("ftyp", []byte("avis"), longs(0), []byte("avismsf1"))
	}
	var data, boxes []byte
	for index, track := range tracks {
		boxes = append(boxes, track.box(index+1, len(brands)+8+len(data))...)
		for _, frame := range track.frames {
			data = append(data, frame.data...)
		}
	}
	return slices.Concat(brands, isobox.Make("mdat", data), isobox.Make("moov", boxes))
}

func (track heifTrack) box(id, offset int) []byte {
	var sizes, times, served []byte
	once := 0
	for index, frame := range track.frames {
		sizes = append(sizes, longs(len(frame.data))...)
		times = append(times, longs(1, track.delays[index])...)
		once += track.delays[index]
	}
	total, side, count, first := once*track.plays, 64, len(track.frames), track.frames[0]
	if track.plays == 0 {
		total = -1
	}
	if track.handler == "soun" {
		side = 0
	}
	if track.serves != 0 {
		served = isobox.Make("tref", isobox.Make("auxl", longs(track.serves)))
	}
	entry := isobox.Make(first.kind, make([]byte, 24), shorts(side, side), make([]byte, 50), slices.Concat(first.properties...))
	return isobox.Make("trak",
		isobox.Make("tkhd", longs(1, 0, 0, id, 0, total), make([]byte, 52), longs(side<<16, side<<16)),
		served,
		isobox.Make("edts", isobox.Make("elst", longs(1, 1, once, 0, 1<<16))),
		isobox.Make("mdia",
			isobox.Make("mdhd", longs(0, 0, 0, 1000, once, 0)),
			isobox.Make("hdlr", longs(0, 0), []byte(track.handler), make([]byte, 13)),
			isobox.Make("minf", isobox.Make("stbl",
				isobox.Make("stsd", longs(0, 1), entry),
				isobox.Make("stts", longs(0, count), times),
				isobox.Make("stsc", longs(0, 1, 1, count, 1)),
				isobox.Make("stsz", longs(0, 0, count), sizes),
				isobox.Make("stco", longs(0, 1, offset)),
			)),
		),
	)
}

// inLimitedRange clears the bit that follows the code points 1, 13 and 1 in the AV1 stream's header.
func inLimitedRange(t testing.TB, item heifItem) heifItem {
	item.data = slices.Clone(item.data)
	for bit := range 8 * 20 {
		if binary.BigEndian.Uint64(item.data[bit/8:])<<(bit%8)>>40 == 0x010d01 {
			item.data[(bit+24)/8] &^= 0x80 >> (bit % 8)
			return item
		}
	}
	require.Fail(t, fmt.Sprintf("no code points in % x", item.data[:24]))
	return item
}
