package iiif

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"

	"github.com/offprint-dev/offprint/internal/plan"
)

const protocol = "http://iiif.io/api/image"

// Image is what info.json describes.
type Image struct {
	Service string // the URL that identifiers follow
	Path    string
	plan.Size
	Limits Limits
}

var readableEscapes = strings.NewReplacer("%3A", ":", "%2C", ",", "%28", "(", "%29", ")", "%3B", ";", "+", "%20")

// ID returns the image's base URI.
func (i Image) ID() string {
	return i.Service + "/" + readableEscapes.Replace(url.QueryEscape(i.Path))
}

// Document is JSON-LD.
type Document = json.RawMessage

// Info returns an image's info.json.
func (v *Version) Info(image Image) Document { return v.describe(v, image) }

func encode[T any](document T) Document {
	encoded, _ := json.Marshal(document) // strings and numbers only
	return encoded
}

// basics come after @context, which JSON-LD wants first.
type basics struct {
	Protocol string `json:"protocol"`
	dimensions
}

type dimensions struct {
	Width  int `json:"width"`
	Height int `json:"height"`
}

type tileSet struct {
	dimensions
	ScaleFactors []int `json:"scaleFactors"`
}

type levels struct {
	Sizes []dimensions `json:"sizes"`
	Tiles []tileSet    `json:"tiles"`
}

type maxima struct {
	MaxWidth  int   `json:"maxWidth"`
	MaxHeight int   `json:"maxHeight"`
	MaxArea   int64 `json:"maxArea"`
}

func (i Image) basics() basics {
	return basics{Protocol: protocol, dimensions: dimensions{Width: i.W, Height: i.H}}
}

func (i Image) maxima() maxima {
	return maxima{MaxWidth: i.Limits.Side, MaxHeight: i.Limits.Side, MaxArea: i.Limits.Pixels}
}

func (i Image) levels() levels {
	tiles := tileSet{
		dimensions:   dimensions{Width: i.Limits.Tile, Height: i.Limits.Tile},
		ScaleFactors: i.Limits.scaleFactors(i.Size),
	}
	all := levels{Tiles: []tileSet{tiles}}
	for _, size := range i.Limits.sizes(i.Size) {
		all.Sizes = append(all.Sizes, dimensions{Width: size.W, Height: size.H})
	}
	return all
}

func describeDraft(v *Version, image Image) Document {
	var sizes []string
	for _, size := range image.Limits.sizes(image.Size) {
		sizes = append(sizes, fmt.Sprintf("%d,%d", size.W, size.H))
	}
	type info struct {
		Context string `json:"@context"`
		ID      string `json:"@id"`
		basics
		ScaleFactors []int    `json:"scale_factors"`
		OtherSizes   []string `json:"other_sizes"`
		TileWidth    int      `json:"tile_width"`
		TileHeight   int      `json:"tile_height"`
		Formats      []string `json:"formats"`
		Qualities    []string `json:"qualities"`
		Profile      string   `json:"profile"`
		Features     string   `json:"features"`
	}
	return encode(info{
		Context:      v.Context,
		ID:           image.ID(),
		basics:       image.basics(),
		ScaleFactors: image.Limits.scaleFactors(image.Size),
		OtherSizes:   sizes,
		TileWidth:    image.Limits.Tile,
		TileHeight:   image.Limits.Tile,
		Formats:      v.formats,
		Qualities:    v.qualities,
		Profile:      v.Profile,
		Features:     image.Service + "/features.json",
	})
}

var beyondLevel2 = []string{"canonicalLinkHeader", "profileLinkHeader", "mirroring", "rotationArbitrary"}

func describe2(v *Version, image Image) Document {
	type extraFeatures struct {
		Formats   []string `json:"formats"`
		Qualities []string `json:"qualities"`
		Supports  []string `json:"supports"`
		maxima
	}
	extras := extraFeatures{
		Formats:   v.formats,
		Qualities: v.qualities,
		Supports:  append([]string{"regionSquare", "sizeAboveFull"}, beyondLevel2...),
		maxima:    image.maxima(),
	}
	type info struct {
		Context string `json:"@context"`
		ID      string `json:"@id"`
		basics
		levels
		Profile []Document `json:"profile"`
	}
	return encode(info{
		Context: v.Context,
		ID:      image.ID(),
		basics:  image.basics(),
		levels:  image.levels(),
		Profile: []Document{encode(v.Profile), encode(extras)},
	})
}

func describe3(v *Version, image Image) Document {
	type info struct {
		Context string `json:"@context"`
		ID      string `json:"id"`
		Type    string `json:"type"`
		Profile string `json:"profile"`
		basics
		maxima
		levels
		ExtraFormats   []string `json:"extraFormats"`
		ExtraQualities []string `json:"extraQualities"`
		ExtraFeatures  []string `json:"extraFeatures"`
	}
	// Level 2 implies the first two formats and the first quality.
	return encode(info{
		Context:        v.Context,
		ID:             image.ID(),
		basics:         image.basics(),
		Type:           "ImageService3",
		Profile:        "level2",
		maxima:         image.maxima(),
		levels:         image.levels(),
		ExtraFormats:   v.formats[2:],
		ExtraQualities: v.qualities[1:],
		ExtraFeatures:  append([]string{"sizeUpscaling"}, beyondLevel2...),
	})
}

// Features returns the draft's features.json. Every feature that the draft names is there.
func (v *Version) Features(service string) Document {
	document := map[string]Document{
		"@context":       encode(v.Context),
		"@id":            encode(service + "/features.json"),
		"default_format": encode(v.formats[0]),
	}
	for feature := range strings.FieldsSeq(`content_negotiation region_by_pct region_by_px rotation_arbitrary rotation_by_90s
		size_by_forced_wh size_by_h size_by_pct size_by_w size_by_wh`) {
		document[feature] = encode(true)
	}
	return encode(document)
}
