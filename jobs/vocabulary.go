package jobs

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
)

// A vocabulary is the fields and values of Config that a release can render. During an upgrade, a task waits for
// a worker that knows its vocabulary. A release that adds to Config adds a vocabulary.
const (
	firstVocabulary   = 1
	currentVocabulary = 2
)

var firstFields = strings.Fields(`
	allowUpscale alpha aspect background bitonal blend blendAlpha blendColor blendMode blendVersion blur brightness contrast effort
	fill fillColor fit flatten flip flop focusX focusY format grayscale h hShare hue invert keepMetadata kernel lossless mark markAlign
	markAlpha markH markPad markVersion markW markX markY median mirror normalize orient oversize pad page palette position progressive
	quality region rotate saturation sharpen spin subsampling text textAlign textColor textFont textPad textSize tint turn w wShare zoom`)

// vocabularyOf returns the oldest vocabulary that can say all the variants.
func vocabularyOf(variants []Variant) int {
	for _, v := range variants {
		if !inFirstVocabulary(v.Config) {
			return currentVocabulary
		}
	}
	return firstVocabulary
}

func inFirstVocabulary(config argumentlist.Config) bool {
	if config.Position == argumentlist.Face || strings.HasPrefix(string(config.Region), "edges:") {
		return false
	}
	var fields map[string]json.RawMessage
	if json.Unmarshal([]byte(config.String()), &fields) != nil {
		return false
	}
	for name := range fields {
		if !slices.Contains(firstFields, name) {
			return false
		}
	}
	return true
}
