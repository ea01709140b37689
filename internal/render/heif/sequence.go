package heif

import (
	"bytes"
	"math"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/isobox"
)

// Sequence is a file's track of pictures.
type Sequence struct {
	Frames int
	// IsAV1 means that the track is AV1, which libavif plays.
	IsAV1 bool
	// Plays is how often the frames are shown. Zero is for ever.
	Plays int

	file  *File
	track []byte
	table []byte
	// first is the first frame, in the form of an item.
	first *item
}

// Sequence returns the first track of pictures that serves no other, or nil.
func (f *File) Sequence() *Sequence {
	for kind, track := range isobox.All(isobox.Find(f.data, "moov")) {
		if kind != "trak" || !showsPictures(track) {
			continue
		}
		s := &Sequence{file: f, track: track, table: isobox.Find(track, "mdia", "minf", "stbl"), Plays: playsOf(track)}
		s.readFirstFrame()
		if s.Frames > 0 {
			return s
		}
	}
	return nil
}

func showsPictures(track []byte) bool {
	handler := readFullBox(isobox.Find(track, "mdia", "hdlr"))
	handler.bytes(4)
	kind := string(handler.bytes(4))
	return (kind == "pict" || kind == "vide") && isobox.Find(track, "tref", "auxl") == nil && isobox.Find(track, "tref", "thmb") == nil
}

// playsOf divides the length of the track by that of the edit which it repeats. Browsers play a track without edits for ever.
func playsOf(track []byte) int {
	list := isobox.Find(track, "edts", "elst")
	if list == nil {
		return 0
	}
	edits := readFullBox(list)
	if repeats := edits.flags&1 != 0; !repeats {
		return 1
	}
	edits.bytes(4) // the count
	once := edits.number(edits.widthFrom(1, 4))

	header := readFullBox(isobox.Find(track, "tkhd"))
	width := header.widthFrom(1, 4)
	header.bytes(2*width + 8) // two dates, the id and a reserved field
	total := header.number(width)
	endless := total <= 0 || (width == 4 && total == math.MaxUint32)
	if endless || once <= 0 || total/once >= math.MaxUint16 {
		return 0
	}
	return (total-1)/once + 1
}

func (s *Sequence) readFirstFrame() {
	sizes := readFullBox(isobox.Find(s.table, "stsz"))
	length := sizes.number(4)
	s.Frames = sizes.number(4)
	if length == 0 { // The frames differ in size.
		length = sizes.number(4)
	}
	offsets, width := readFullBox(isobox.Find(s.table, "stco")), 4
	if offsets.done() {
		offsets, width = readFullBox(isobox.Find(s.table, "co64")), 8
	}
	offsets.bytes(4) // the count

	descriptions := readFullBox(isobox.Find(s.table, "stsd"))
	descriptions.bytes(4) // the count
	kind, description, _, whole := isobox.Cut(descriptions.rest)
	if !whole {
		kind, description = "", nil // No decoder is trusted with a part of its settings.
	}
	if kind == "hev1" {
		kind = "hvc1"
	}
	const beforeSize, afterSize = 24, 50 // the fixed fields of a visual sample entry
	entry := &reader{rest: description}
	entry.bytes(beforeSize)
	size := slices.Concat(make([]byte, isobox.VersionSize), number(entry.number(2), 4), number(entry.number(2), 4))
	entry.bytes(afterSize)

	s.IsAV1 = kind == "av01"
	s.first = &item{
		id:         1,
		kind:       kind,
		extents:    []extent{{offset: offsets.number(width), length: length}},
		properties: append(propertiesIn(entry.rest), property{kind: "ispe", content: size}),
	}
}

// FirstFrame returns the first frame as a still, without the alpha that another track may hold. What it says holds for all frames.
func (s *Sequence) FirstFrame() (*Image, error) {
	still := &File{data: s.file.data, items: map[int]*item{s.first.id: s.first}}
	image, err := still.Image(s.first.id)
	if err != nil {
		return nil, err
	}
	image.Alpha = s.alphaTrack() != nil
	if err := parseMeta(s.file.data, isobox.Find(s.track, "meta")).findMetadata(image, func(*item) bool { return true }); err != nil {
		return nil, err
	}
	describesStill := func(metadata *item) bool { return slices.Contains(metadata.references["cdsc"], s.file.primary) }
	return image, s.file.findMetadata(image, describesStill)
}

// alphaTrack returns the track that holds the sequence's alpha, or nil.
func (s *Sequence) alphaTrack() []byte {
	header := readFullBox(isobox.Find(s.track, "tkhd"))
	header.bytes(2 * header.widthFrom(1, 4)) // two dates
	id := header.bytes(4)
	for kind, track := range isobox.All(isobox.Find(s.file.data, "moov")) {
		if kind != "trak" || len(id) == 0 || !bytes.HasPrefix(isobox.Find(track, "tref", "auxl"), id) {
			continue
		}
		// Early encoders did not say what such a track is for. It was always alpha.
		_, purpose, isNamed := bytes.Cut(isobox.Find(track, "mdia", "minf", "stbl", "stsd"), []byte("auxi"))
		if !isNamed || namesAlpha(purpose) {
			return track
		}
	}
	return nil
}

// Alone returns a copy of the file in which all tracks but the sequence and its alpha are free space.
// libavif 0.11 refuses a file with sound, and takes depth for alpha.
func (s *Sequence) Alone() []byte {
	kept := []int{s.file.offsetOf(s.track), s.file.offsetOf(s.alphaTrack())}
	alone := slices.Clone(s.file.data)
	for rest := isobox.Find(s.file.data, "moov"); ; {
		kind, content, after, whole := isobox.Cut(rest)
		if !whole {
			return alone
		}
		if kind == "trak" && !slices.Contains(kept, s.file.offsetOf(content)) {
			copy(alone[s.file.offsetOf(rest)+4:], "free")
		}
		rest = after
	}
}

// Delays returns how many milliseconds each of the first frames is shown. Rounding does not add up from frame to frame.
func (s *Sequence) Delays(frames int) []int {
	header := readFullBox(isobox.Find(s.track, "mdia", "mdhd"))
	header.bytes(2 * header.widthFrom(1, 4)) // two dates
	ticksPerSecond := float64(max(header.number(4), 1))
	milliseconds := func(ticks int) int { return int(math.Round(float64(ticks) * 1000 / ticksPerSecond)) }

	runs := readFullBox(isobox.Find(s.table, "stts"))
	runs.bytes(4) // the count
	delays := make([]int, frames)
	now, left, ticks := 0, 0, 0
	for frame := range delays {
		for left <= 0 && !runs.done() {
			left, ticks = runs.number(4), runs.number(4)
		}
		delays[frame] = min(milliseconds(now+ticks)-milliseconds(now), math.MaxInt32)
		now += ticks
		left--
	}
	return delays
}
