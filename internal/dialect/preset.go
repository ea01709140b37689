package dialect

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// Preset is a stored query, parsed.
type Preset struct {
	Name string
	// Match is a glob that has been validated.
	Match  string
	Wanted Request
}

// Matches reports whether the preset applies to a key of the source bucket.
func (p Preset) Matches(path string) bool {
	return doublestar.MatchUnvalidated(strings.TrimPrefix(p.Match, "/"), path)
}

// Selection is a native query with preset=NAME. Its other keywords narrow that preset's set.
type Selection struct {
	Preset string
	argumentlist.Filter
}

// Selection returns nil for a query that names no preset.
func (p Parser) Selection(query string) (*Selection, error) {
	names, rest := cutKeyword(query, "preset")
	if len(names) == 0 {
		return nil, nil
	}
	name, err := url.QueryUnescape(names[0])
	if err != nil || name == "" || len(names) > 1 {
		return nil, fault.New(fault.InvalidValue, "preset: give the name of one preset, once")
	}
	filter, err := argumentlist.ParseFilter(rest, p.Limits)
	if err != nil {
		return nil, AsFault(err)
	}
	return &Selection{Preset: name, Filter: filter}, nil
}

// cutKeyword returns the raw values of a keyword, and the query without them.
func cutKeyword(query, keyword string) (values []string, rest string) {
	if !strings.Contains(strings.ToLower(query), keyword) {
		return nil, query // Most queries are spared the split.
	}
	var others []string
	for field := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(field, "=")
		if strings.EqualFold(name, keyword) {
			values = append(values, value)
		} else {
			others = append(others, field)
		}
	}
	return values, strings.Join(others, "&")
}

// Find returns the selection's preset. It gives one answer for a preset that does not exist and for one that does not match the path.
func (s *Selection) Find(presets []Preset, path string) (Preset, error) {
	for _, preset := range presets {
		if preset.Name == s.Preset && preset.Matches(path) {
			return preset, nil
		}
	}
	return Preset{}, fault.New(fault.InvalidValue, "preset: there is no preset %.100q that matches %.200q", s.Preset, path)
}

// Narrow returns the part of a preset's set that the selection keeps.
func (s *Selection) Narrow(wanted Request) (Request, error) {
	narrowed := Request{Warnings: slices.Concat(wanted.Warnings, s.Warnings), SideAt1x: cmp.Or(s.SideAt1x, wanted.SideAt1x)}
	for _, config := range wanted.Configs {
		if s.Keeps(config) {
			narrowed.Configs = append(narrowed.Configs, config)
		}
	}
	for _, deferred := range wanted.Deferred {
		if s.Keeps(deferred.Config) {
			narrowed.Deferred = append(narrowed.Deferred, deferred)
		}
	}
	if narrowed.IsEmpty() {
		return Request{}, fault.New(fault.InvalidValue, "preset: %.100q has no variant with these keywords", s.Preset)
	}
	return narrowed, nil
}
