package render

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/jpeg"
	"math"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/render/vips"
)

// withMetadataFrom gives pixels that we decoded the metadata that libvips found in the same file.
func withMetadataFrom(pixels, header vips.Image) vips.Image {
	if header.Err() != nil {
		return header
	}
	wholeNames := []string{profileField, "xmp-data", "iptc-data", "orientation", "resolution-unit"}
	fields := slices.DeleteFunc(header.Fields(), func(field string) bool {
		return !slices.Contains(wholeNames, field) && !strings.HasPrefix(field, "exif-") && !strings.HasPrefix(field, "png-comment-")
	})
	return pixels.WithFieldsOf(header, fields...).WithDensity(header.Resolution(), header.Resolution())
}

// withEXIF attaches EXIF that starts with its TIFF header. libvips saves only the tags that one of its loaders has parsed,
// so the EXIF passes through a JPEG of one pixel, unless it is too long for that.
func withEXIF(pixels vips.Image, exif []byte) vips.Image {
	const name, startOfImage, app1 = "Exif\x00\x00", "\xff\xd8", "\xff\xe1"
	if len(exif) == 0 {
		return pixels
	}
	segment := slices.Concat([]byte(name), exif)
	if len(segment)+2 > math.MaxUint16 {
		return pixels.WithBlob("exif-data", segment)
	}
	var dot bytes.Buffer
	if err := jpeg.Encode(&dot, image.NewGray(image.Rect(0, 0, 1, 1)), nil); err != nil {
		return pixels.Scope().Fail(err)
	}
	length := binary.BigEndian.AppendUint16(nil, uint16(len(segment)+2))
	carrier := slices.Concat([]byte(startOfImage+app1), length, segment, dot.Bytes()[len(startOfImage):])
	return withMetadataFrom(pixels, pixels.Scope().Call("jpegload_buffer", vips.Blob("buffer", carrier)))
}
