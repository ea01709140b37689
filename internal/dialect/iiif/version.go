// Package iiif reads IIIF Image API requests into a Config, and describes images to viewers.
package iiif

import (
	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
)

// Version is all that differs between the editions of the API.
type Version struct {
	Context        string // the URI of the JSON-LD context
	Profile        string // the URI of compliance level 2
	LinkedDataType string // the media type of info.json as JSON-LD
	// Negotiates means that a request may leave its format to the Accept header.
	Negotiates bool

	wholeSizes []string // keywords for an unscaled region; the first is canonical
	qualities  []string // the default, colour, grey and bitonal, in this order
	formats    []string
	square     bool // the region may be "square"
	mirror     bool // the rotation may start with "!"
	caret      bool // only a size that starts with ^ may enlarge
	widthAlone bool // the canonical size is "w," if that keeps the shape
	describe   func(v *Version, image Image) Document
}

var (
	draftFormats   = []string{"jpg", "png", "gif", "tif", "jp2", "pdf"}
	laterFormats   = []string{"jpg", "png", "gif", "tif", "jp2", "pdf", "webp"}
	laterQualities = []string{"default", "color", "gray", "bitonal"}
)

// Versions are keyed by the segment that follows /iiif/.
var Versions = map[string]*Version{
	"1.2": {
		LinkedDataType: "application/ld+json",
		Context:        "http://iiif.io/api/image/1.2/context.json",
		Profile:        "http://iiif.io/api/image/1.2/profiles/level2.json",
		Negotiates:     true,
		wholeSizes:     []string{"full"},
		qualities:      []string{"native", "color", "grey", "bitonal"},
		formats:        draftFormats,
		describe:       describeDraft,
	},
	"2": {
		LinkedDataType: "application/ld+json",
		Context:        "http://iiif.io/api/image/2/context.json",
		Profile:        "http://iiif.io/api/image/2/level2.json",
		wholeSizes:     []string{"full", "max"},
		qualities:      laterQualities,
		formats:        laterFormats,
		square:         true,
		mirror:         true,
		widthAlone:     true,
		describe:       describe2,
	},
	"3": {
		LinkedDataType: `application/ld+json;profile="http://iiif.io/api/image/3/context.json"`,
		Context:        "http://iiif.io/api/image/3/context.json",
		Profile:        "http://iiif.io/api/image/3/level2.json",
		wholeSizes:     []string{"max"},
		qualities:      laterQualities,
		formats:        laterFormats,
		square:         true,
		mirror:         true,
		caret:          true,
		describe:       describe3,
	},
}

// Formats returns the extensions, the default first.
func (v *Version) Formats() []string { return v.formats }

// FormatOf returns the format that an extension stands for.
func FormatOf(extension string) argumentlist.Format {
	if extension == "tif" {
		return argumentlist.TIFF
	}
	return argumentlist.Format(extension)
}

// Limits are what a server advertises.
type Limits struct {
	plan.Limits
	Tile int // the side of a tile, in pixels
}
