package tiff

import (
	"bytes"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/decoder/jpeg"
)

// sensorCompressions are those of Kodak, Sony, Epson, Samsung, Nikon and Pentax.
var sensorCompressions = []int{262, 32767, 32769, 32770, 32772, 34713, 65000, 65535}

// Raw is a camera's raw file. Most are TIFFs whose first page is a thumbnail.
type Raw struct {
	// Kind is "DNG", or "camera raw" for a maker's own format.
	Kind string
	// Cut means that the sensor's data is truncated.
	Cut bool
	// Preview is the largest finished picture in the file. Its size is zero if there is none.
	Preview Preview
	// sensorPixels is zero where the maker does not say.
	sensorPixels int
}

// Preview is either a whole JPEG file or a directory.
type Preview struct {
	Width, Height int
	JPEG          []byte
	Directory     Directory
}

// HasFullPreview allows for the margins of a sensor, and for a camera that is set to crop to another shape.
func (r *Raw) HasFullPreview() bool {
	const leastShare = 0.6
	return r.sensorPixels > 0 && float64(r.Preview.Width)*float64(r.Preview.Height) >= leastShare*float64(r.sensorPixels)
}

// Raw returns nil for an ordinary TIFF.
func (f *File) Raw() *Raw {
	isDNG := f.Pages[0].has(tagDNGVersion)
	isCanon := bytes.HasPrefix(f.data[8:], []byte("CR\x02"))
	isPhaseOne := bytes.HasPrefix(f.data[8:], []byte("IIII")) && bytes.Contains(f.data[12:16], []byte("waR"))
	isRaw := isCanon || isPhaseOne || (isDNG && f.Pages[0].IsAuxiliary())

	raw := &Raw{Kind: "camera raw"}
	if isDNG {
		raw.Kind = "DNG"
	}
	var finished []Directory
	for _, directory := range f.withChildren() {
		pixels, isSensor := directory.sensorPixels(isCanon)
		if !isSensor {
			finished = append(finished, directory)
			continue
		}
		isRaw = true
		raw.sensorPixels = max(raw.sensorPixels, pixels)
		raw.Cut = raw.Cut || directory.isCut() || directory.overruns()
	}
	if !isRaw {
		return nil
	}
	for _, directory := range finished {
		if preview := directory.preview(); preview.Width*preview.Height > raw.Preview.Width*raw.Preview.Height {
			raw.Preview = preview
		}
	}
	return raw
}

// overruns takes the sizes of the blocks at their word, which cameras keep.
func (d Directory) overruns() bool {
	offsets, sizes := d.blocks()
	last := len(offsets) - 1
	return last >= 0 && offsets[last]+sizes[last] > len(d.file.data)
}

// sensorPixels reports whether the directory holds a sensor's data. In a file of Canon's, only its lossless JPEG tells.
func (d Directory) sensorPixels(isCanon bool) (int, bool) {
	if isCanon {
		frame, isJPEG := jpeg.ReadFrame(d.onlyStrip())
		return frame.Width * frame.Height * frame.Components, isJPEG && frame.IsLossless()
	}
	photometric := d.number(tagPhotometric, rgb)
	isSensor := photometric == colorFilter || photometric == linearRaw
	return d.pixels(), isSensor || slices.Contains(sensorCompressions, d.number(tagCompression, uncompressed))
}

// onlyStrip is nil unless the picture is in one piece.
func (d Directory) onlyStrip() []byte {
	offsets, sizes := d.blocks()
	if len(offsets) != 1 || d.has(tagTileWidth) {
		return nil
	}
	strip, _ := d.file.slice(offsets[0], sizes[0])
	return strip
}

// preview is empty if the directory holds no finished picture in colour.
func (d Directory) preview() Preview {
	stream, _ := d.file.slice(d.number(tagJPEGOffset, 0), d.number(tagJPEGByteCount, 0))
	if len(stream) == 0 && !d.has(tagJPEGTables) {
		stream = d.onlyStrip()
	}
	if frame, isJPEG := jpeg.ReadFrame(stream); isJPEG && frame.Components == 3 && frame.Check() == nil {
		return Preview{Width: frame.Width, Height: frame.Height, JPEG: stream}
	}
	picture, err := d.Picture()
	if err != nil || picture.Colors != 3 || picture.bits != 8 { // Deeper ones are in the sensor's own colours.
		return Preview{}
	}
	return Preview{Width: picture.Width, Height: picture.Height, Directory: d}
}
