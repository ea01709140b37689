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
func (i Image) ID() string { return i.Service + "/" + readableEscapes.Replace(url.QueryEscape(i.Path)) }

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

func (i Image) basics() basics { return basics{protocol, dimensions{i.W, i.H}} }

func (i Image) maxima() maxima { return maxima{i.Limits.Side, i.Limits.Side, i.Limits.Pixels} }

func (i Image) levels() levels {
	all := levels{Tiles: []tileSet{{dimensions{i.Limits.Tile, i.Limits.Tile}, i.Limits.scaleFactors(i.Size)}}}
	for _, size := range i.Limits.sizes(i.Size) {
		all.Sizes = append(all.Sizes, dimensions{size.W, size.H})
	}
	return all
}

func describeDraft(v *Version, image Image) Document {
	var sizes []string
	for _, size := range image.Limits.sizes(image.Size) {
		sizes = append(sizes, fmt.Sprintf("%d,%d", size.W, size.H))
	}
	return encode(struct {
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
	}{
		v.Context, image.ID(), image.basics(), image.Limits.scaleFactors(image.Size), sizes, image.Limits.Tile, image.Limits.Tile,
		v.formats, v.qualities, v.Profile, image.Service + "/features.json",
	})
}

var beyondLevel2 = []string{"canonicalLinkHeader", "profileLinkHeader", "mirroring", "rotationArbitrary"}

func describe2(v *Version, image Image) Document {
	extras := struct {
		Formats   []string `json:"formats"`
		Qualities []string `json:"qualities"`
		Supports  []string `json:"supports"`
		maxima
	}{v.formats, v.qualities, append([]string{"regionSquare", "sizeAboveFull"}, beyondLevel2...), image.maxima()}
	return encode(struct {
		Context string `json:"@context"`
		ID      string `json:"@id"`
		basics
		levels
		Profile []Document `json:"profile"`
	}{v.Context, image.ID(), image.basics(), image.levels(), []Document{encode(v.Profile), encode(extras)}})
}

func describe3(v *Version, image Image) Document {
	return encode(struct {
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
	}{
		v.Context, image.ID(), "ImageService3", "level2", image.basics(), image.maxima(), image.levels(),
		v.formats[2:], v.qualities[1:], append([]string{"sizeUpscaling"}, beyondLevel2...),
	})
}

// Features returns the draft's features.json. Every feature that the draft names is there.
func (v *Version) Features(service string) Document {
	document := map[string]Document{"@context": encode(v.Context), "@id": encode(service + "/features.json"), "default_format": encode(v.formats[0])}
	for feature := range strings.FieldsSeq(`content_negotiation region_by_pct region_by_px rotation_arbitrary rotation_by_90s
		size_by_forced_wh size_by_h size_by_pct size_by_w size_by_wh`) {
		document[feature] = encode(true)
	}
	return encode(document)
}
