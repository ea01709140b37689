package render

import (
	"encoding/binary"
	"regexp"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/render/notice"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// staleEXIF describes the source's pixels, or its thumbnail, rather than the picture.
var staleEXIF = regexp.MustCompile(`^exif-ifd[14]-|-(Orientation|ColorSpace|WhitePoint|PrimaryChromaticities|Gamma)$`)

var staleXMP = regexp.MustCompile(`(?s)\s(?:tiff:Orientation|photoshop:ICCProfile)=["'][^"']*["']` + // as an attribute
	`|<(?:tiff:Orientation|photoshop:ICCProfile)>[^<]*</[^>]*>`)

// withMetadataOf copies EXIF, XMP, IPTC and the resolution for strip=false. The pixels are
// upright and sRGB by now, so the orientation and the profile stay behind.
func withMetadataOf(image, source vips.Image) vips.Image {
	fields := slices.DeleteFunc(source.Fields(), func(field string) bool {
		wanted := field == "iptc-data" || field == "resolution-unit" || strings.HasPrefix(field, "exif-")
		return !wanted || staleEXIF.MatchString(field)
	})
	xmp := staleXMP.ReplaceAll(source.BlobField("xmp-data"), nil)
	image = image.Op("copy", vips.Floats("xres", source.Resolution()), vips.Floats("yres", source.Resolution()))
	image = image.WithFieldsOf(source, fields...).WithBlob("exif-data", withSRGBIndex(source.BlobField("exif-data")))
	return image.WithInt("orientation", 1).WithBlob("xmp-data", xmp)
}

// withNotice adds the source's creator, credit and rights to a finished file, for keep=copyright.
func (v *variant) withNotice(file []byte) []byte {
	if v.Keep != argumentlist.KeepCopyright {
		return file
	}
	if v.KeepMetadata {
		v.warn("keep=copyright has no effect beside strip=false, which keeps all metadata, the position included")
		return file
	}
	found, err := notice.Read(v.source.metadataBlocks())
	if err != nil {
		v.warn("keep=copyright: " + err.Error())
	}
	if found.IsEmpty() {
		return file
	}
	noticed, err := found.Embed(v.plan.Format, file)
	if err != nil {
		v.warn("keep=copyright: " + err.Error())
		return file
	}
	return noticed
}

func (s *Source) metadataBlocks() notice.Blocks {
	blocks := notice.Blocks{
		EXIF: s.first.BlobField("exif-data"),
		IPTC: s.first.BlobField("iptc-data"),
		XMP:  s.first.BlobField("xmp-data"),
	}
	if s.Format == "tiff" {
		blocks.EXIF = s.file
	}
	for _, field := range s.first.Fields() { // libvips names a PNG's texts png-comment-NUMBER-KEYWORD.
		if !strings.HasPrefix(field, "png-comment-") {
			continue
		}
		if strings.HasSuffix(field, "-Author") {
			blocks.Author = s.first.TextField(field)
		}
		if strings.HasSuffix(field, "-Copyright") {
			blocks.Copyright = s.first.TextField(field)
		}
	}
	return blocks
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
