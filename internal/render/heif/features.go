package heif

import (
	"errors"
	"fmt"

	"github.com/offprint-dev/offprint/internal/render/isobox"
)

// These mean that the file is damaged.
var (
	ErrTruncated = errors.New("it ends before its data does")
	ErrTangled   = errors.New("an image is made from itself, or from one that is missing")
)

// UnsupportedError says that a file, which may be sound, needs a feature that cannot be read.
type UnsupportedError struct{ Feature string }

func (e *UnsupportedError) Error() string { return e.Feature + " is not supported" }

// rareKinds names the kinds of image that few builds of libheif decode.
var rareKinds = map[string]string{
	"avc1": "H.264 coding",
	"hvt1": "HEVC tile items",
	"iden": "derived images inside a grid or an overlay",
	"iovl": "an overlay of several images",
	"j2k1": "JPEG 2000 coding",
	"jpeg": "JPEG coding",
	"lhv1": "layered HEVC coding",
	"tili": "a tiled image item",
	"unci": "uncompressed image data (ISO 23001-17)",
	"vvc1": "VVC coding",
}

func isPlainKind(kind string) bool { return kind == "av01" || kind == "hvc1" || kind == "grid" }

func isPictureKind(kind string) bool {
	return isPlainKind(kind) || (rareKinds[kind] != "" && kind != "hvt1")
}

// rareFeatureOf names what a decoder may lack for an item. It is empty for an everyday one.
func rareFeatureOf(i *item) string {
	if name := rareKinds[i.kind]; name != "" {
		return name
	}
	if !isPlainKind(i.kind) {
		return fmt.Sprintf("an image of the type %+q", i.kind)
	}
	return ""
}

// A role says who looks after a kind of property.
type role int

const (
	unknownRole role = iota
	forDecoder
	forView
	// forNobody marks what changes no pixel, or is read here. A decoder that does not know it might refuse the image.
	forNobody
)

func roleOf(kind string) role {
	switch kind {
	case "ispe", "colr", "auxC", "av1C", "a1op", "a1lx", "lsel", "hvcC", "lhvC", "oinf", "tols", "avcC", "vvcC", "jpgC", "j2kH",
		"uncC", "cmpd", "cmpC", "icef", "tilC", "cpat", "cloc":
		return forDecoder
	case "clap", "irot", "imir":
		return forView
	case "pixi", "pasp", "rloc", "clli", "mdcv", "cclv", "amve", "reve", "ndwt", "udes", "altt", "crtt", "mdft":
		return forNobody
	}
	return unknownRole
}

// Obstacle explains a file in which no image was found. It is nil if the file has an ordinary structure, and so is damaged.
func (f *File) Obstacle() error {
	switch {
	case isobox.IsCutShort(f.data):
		return ErrTruncated
	case isobox.Find(f.data, "mini") != nil:
		return &UnsupportedError{Feature: "the low-overhead header (a mini box)"}
	case isobox.Find(f.data, "moof") != nil:
		return &UnsupportedError{Feature: "a sequence in fragments"}
	case isobox.Find(f.data, "moov") != nil:
		return &UnsupportedError{Feature: "tracks without pictures"}
	}
	return nil
}
