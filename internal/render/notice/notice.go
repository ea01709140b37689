// Package notice carries a picture's creator, credit and rights from its source to a variant, for keep=copyright.
// Each block of metadata is written anew from the few values that were read, so nothing else can travel with them.
package notice

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/offprint-dev/offprint/argumentlist"
)

// Blocks are a source's metadata, as its decoder found them.
type Blocks struct {
	// EXIF may be a whole TIFF file, which has the same structure.
	EXIF []byte
	IPTC []byte
	XMP  []byte
	// Author and Copyright are a PNG's texts of those names.
	Author    string
	Copyright string
}

// Notice is what is kept of the blocks. Its texts are UTF-8.
type Notice struct {
	exif []exifText
	iptc []dataset
	xmp  []element
}

// Read returns all that it could read, also beside an error, which names the blocks that are broken.
func Read(blocks Blocks) (Notice, error) {
	var notice Notice
	var broken []string
	var ok bool
	if notice.exif, ok = readEXIF(blocks.EXIF); !ok {
		broken = append(broken, "EXIF")
	}
	if notice.iptc, ok = readIPTC(blocks.IPTC); !ok {
		broken = append(broken, "IPTC")
	}
	if notice.xmp, ok = readXMP(blocks.XMP); !ok {
		broken = append(broken, "XMP")
	}
	notice.addToXMP(creator, asUTF8([]byte(blocks.Author)))
	notice.addToXMP(rights, asUTF8([]byte(blocks.Copyright)))
	if len(broken) > 0 {
		return notice, fmt.Errorf("the source's %s cannot be read in full", strings.Join(broken, " and "))
	}
	return notice, nil
}

// IsEmpty reports whether the source had no notice.
func (n Notice) IsEmpty() bool { return len(n.exif)+len(n.iptc)+len(n.xmp) == 0 }

var errUnexpectedLayout = errors.New("the encoder's file has an unexpected layout")

// Embed returns a file that an encoder has just written without metadata, with the notice in it.
// Its error says in a user's words why the notice does not fit.
func (n Notice) Embed(format argumentlist.Format, file []byte) ([]byte, error) {
	switch format {
	case argumentlist.JPEG:
		return embedInJPEG(file, n)
	case argumentlist.TIFF:
		return embedInTIFF(file, n)
	}
	n.moveIPTCToXMP() // The other formats have no place for IPTC.
	switch format {
	case argumentlist.PNG:
		return embedInPNG(file, n), nil
	case argumentlist.WebP:
		return embedInWebP(file, n)
	case argumentlist.AVIF, argumentlist.HEIC:
		return embedInHEIF(file, n)
	}
	return nil, fmt.Errorf("%s holds no copyright notice", format)
}

func (n *Notice) moveIPTCToXMP() {
	n.xmp = slices.Clone(n.xmp)
	for _, field := range iptcFields {
		var values []string
		for _, set := range n.iptc {
			if set.number == field.number {
				values = append(values, set.text)
			}
		}
		n.addToXMP(field.property, values...)
	}
	n.iptc = nil
}

// asUTF8 reads text that older software wrote in the Windows code page.
func asUTF8(text []byte) string {
	if utf8.Valid(text) {
		return string(text)
	}
	decoded, _ := charmap.Windows1252.NewDecoder().Bytes(text) // Every byte has a meaning there.
	return string(decoded)
}
