// Package sniff tells an image's format from its first bytes. It is the list
// of formats that Offprint reads: anything else never reaches a decoder.
package sniff

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// HeadSize is how many bytes Format wants to see. Design tools put long comments before <svg.
const HeadSize = 16 << 10

// Readable names the formats for error messages.
const Readable = "JPEG, PNG, GIF, WebP, AVIF, HEIC, TIFF, JPEG 2000, JPEG XL, BMP, SVG or PDF"

var signatures = []struct{ prefix, format string }{
	{prefix: "\xff\xd8\xff", format: "jpg"},
	{prefix: "\x89PNG\r\n\x1a\n", format: "png"},
	{prefix: "GIF87a", format: "gif"},
	{prefix: "GIF89a", format: "gif"},
	{prefix: "II*\x00", format: "tiff"},
	{prefix: "MM\x00*", format: "tiff"},
	{prefix: "II+\x00", format: "tiff"},
	{prefix: "MM\x00+", format: "tiff"},
	{prefix: "\x00\x00\x00\x0cjP  \r\n\x87\n", format: "jp2"},
	{prefix: "\xff\x4f\xff\x51", format: "jp2"},
	{prefix: "\x00\x00\x00\x0cJXL \r\n\x87\n", format: "jxl"},
	{prefix: "\xff\x0a", format: "jxl"},
}

// Format returns "jpg", "png", "gif", "webp", "avif", "heic", "tiff", "jp2",
// "jxl", "bmp", "svg" or "pdf", and "" for anything else.
func Format(head []byte) string {
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.prefix)) {
			return s.format
		}
	}
	at := func(offset int, text string) bool {
		return len(head) >= offset && bytes.HasPrefix(head[offset:], []byte(text))
	}
	switch {
	case at(0, "RIFF") && at(8, "WEBP"):
		return "webp"
	case at(4, "ftyp"):
		return byBrand(head)
	case at(0, "BM") && hasBMPHeader(head):
		return "bmp"
	case at(0, "BA") && at(14, "BM") && hasBMPHeader(head[14:]): // an array of OS/2 bitmaps
		return "bmp"
	}
	return vectorFormat(head)
}

// hasBMPHeader looks for the size of a known header, because plain text may start with "BM" too.
func hasBMPHeader(head []byte) bool {
	if len(head) < 26 {
		return false
	}
	headerSize := binary.LittleEndian.Uint32(head[14:])
	isOfOS2 := headerSize >= 16 && headerSize <= 64 // which may leave out any fields at its end
	return isOfOS2 || slices.Contains([]uint32{12, 108, 124}, headerSize)
}

// byBrand reads the compatible brands too: many files say only "mif1" in front.
func byBrand(head []byte) string {
	format := ""
	box := head[:min(len(head), int(binary.BigEndian.Uint32(head)))]
	for brand := range slices.Chunk(box, 4) {
		switch string(brand) {
		case "avif", "avis":
			return "avif"
		case "heic", "heix", "heim", "heis", "hevc", "hevx", "mif1", "mif2", "mif3", "msf1":
			format = "heic"
		}
	}
	return format
}

// MediaType returns the Content-Type of a format that Format names.
func MediaType(format string) string {
	switch format {
	case "jpg":
		return "image/jpeg"
	case "svg":
		return "image/svg+xml"
	case "pdf":
		return "application/pdf"
	}
	return "image/" + format
}
