package render

import (
	"encoding/binary"
	"regexp"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/render/vips"
)

// staleEXIF describes the source's pixels, or its thumbnail, rather than the picture.
var staleEXIF = regexp.MustCompile(`^exif-ifd[14]-|-Orientation$|-ColorSpace$`)

var staleXMP = regexp.MustCompile(`(?s)\s(?:tiff:Orientation|photoshop:ICCProfile)=["'][^"']*["']` + // as an attribute
	`|<(?:tiff:Orientation|photoshop:ICCProfile)>[^<]*</[^>]*>`)

// withMetadataOf copies EXIF, XMP and IPTC for strip=false. The pixels are
// upright and sRGB by now, so the orientation and the profile stay behind.
func withMetadataOf(image, source vips.Image) vips.Image {
	fields := slices.DeleteFunc(source.Fields(), func(field string) bool {
		wanted := field == "iptc-data" || strings.HasPrefix(field, "exif-")
		return !wanted || staleEXIF.MatchString(field)
	})
	xmp := staleXMP.ReplaceAll(source.BlobField("xmp-data"), nil)
	return image.WithFieldsOf(source, fields...).WithInt("orientation", 1).WithBlob("xmp-data", xmp)
}

// withoutWebPMetadata drops the EXIF chunk that libvips 8.14.1 makes up even when it is told to strip.
func withoutWebPMetadata(file []byte) []byte {
	const fileHeader, chunkHeader, metadataFlags = 12, 8, 0x0c
	out := file[:fileHeader]
	for rest := file[fileHeader:]; len(rest) >= chunkHeader; {
		size := int(binary.LittleEndian.Uint32(rest[4:]))
		chunk := rest[:min(chunkHeader+size+size%2, len(rest))]
		rest = rest[len(chunk):]
		switch string(chunk[:4]) {
		case "EXIF", "XMP ":
			continue
		case "VP8X":
			chunk[chunkHeader] &^= metadataFlags
		}
		out = append(out, chunk...)
	}
	binary.LittleEndian.PutUint32(out[4:], uint32(len(out)-chunkHeader))
	return out
}
