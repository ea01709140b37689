// Package params holds what the lenient dialects, imgix and RIAPI, share: a
// parameter that is unknown or has a bad value is ignored, with a warning.
package params

import (
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/image/colornames"

	"github.com/offprint-dev/offprint/argumentlist"
)

// Set is a query's parameters, by canonical name.
type Set struct {
	given    map[string]parameter
	warnings []string
}

type parameter struct {
	spelling string // the name as the user wrote it, for warnings
	value    string
	read     bool
}

// Add replaces any earlier value of the name.
func (s *Set) Add(name, spelling, value string) {
	if s.given == nil {
		s.given = map[string]parameter{}
	}
	s.given[name] = parameter{spelling: spelling, value: value}
}

// Text returns a parameter's value, and whether it was given at all.
func (s *Set) Text(name string) (string, bool) {
	p, given := s.given[name]
	if given {
		p.read = true
		s.given[name] = p
	}
	return p.value, given
}

// Warn quotes the user's word in ASCII, so that the warning is safe in a header.
func (s *Set) Warn(word, problem string) {
	s.warnings = append(s.warnings, fmt.Sprintf("%+.40q %s", word, problem))
}

// Warnings returns the first 16 warnings. Call it once, at the end: it adds one for each parameter that nothing has read.
func (s *Set) Warnings() []string {
	for _, name := range slices.Sorted(maps.Keys(s.given)) {
		if p := s.given[name]; !p.read {
			s.Warn(p.spelling, "is not supported, and is ignored")
		}
	}
	const most = 16
	return s.warnings[:min(len(s.warnings), most)]
}

// Get parses a parameter. An empty value counts as none.
func Get[T any](s *Set, name string, parse func(string) (T, bool)) (value T, ok bool) {
	text, _ := s.Text(name)
	if text == "" {
		return value, false
	}
	parsed, ok := parse(text)
	if !ok {
		s.Warn(s.given[name].spelling, "has a value that is not supported, and is ignored")
		return value, false
	}
	return parsed, true
}

// Choice returns what a parameter's value stands for, in any letter case, or the zero value.
func Choice[T any](s *Set, name string, choices map[string]T) T {
	value, _ := Get(s, name, func(text string) (T, bool) {
		value, ok := choices[strings.ToLower(text)]
		return value, ok
	})
	return value
}

// Color reads hexadecimal digits with alpha last, or a CSS3 name.
func Color(text string) (argumentlist.Color, bool) {
	text = strings.ToLower(text)
	if text == "transparent" {
		return "00000000", true
	}
	if named, ok := colornames.Map[text]; ok {
		text = fmt.Sprintf("%02x%02x%02x", named.R, named.G, named.B)
	}
	return argumentlist.ParseColor(text)
}

// Base64 decodes base64url, with or without its padding.
func Base64(text string) (string, bool) {
	decoded, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(text, "="))
	return string(decoded), err == nil
}

// SetBackground colours the padding, and puts an opaque colour behind a transparent picture too.
func SetBackground(config *argumentlist.Config, color argumentlist.Color) {
	alpha := color.Channels()[3]
	if alpha == 0 {
		return
	}
	config.Background = color
	config.Flatten = alpha == 255
}

// Flip says along which axes a picture is mirrored.
type Flip struct {
	LeftRight  bool
	UpsideDown bool
}

// Subsamplings maps a chroma subsampling to the one that is written. No encoder writes 4:2:2, so that gets the next better one.
var Subsamplings = map[string]int{"444": 444, "422": 444, "420": 420}

// Sepia is the duotone that stands for a sepia filter.
const Sepia argumentlist.Duotone = "2b1700,fff0d2"
