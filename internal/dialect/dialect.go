// Package dialect turns the URL of a job, or the query of a preset, into
// variants, whichever syntax it is in. It is pure.
package dialect

import (
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/iiif"
	"github.com/offprint-dev/offprint/internal/dialect/imgix"
	"github.com/offprint-dev/offprint/internal/dialect/riapi"
	"github.com/offprint-dev/offprint/internal/source/sourcepath"
	"github.com/offprint-dev/offprint/jobs"
)

// Request is a source, and what is wanted of it.
type Request struct {
	Path     string
	Configs  []argumentlist.Config
	Deferred []jobs.Deferred
	Warnings []string
}

// Merge adds what another request wants.
func (r *Request) Merge(other Request) {
	r.Configs, r.Deferred = append(r.Configs, other.Configs...), append(r.Deferred, other.Deferred...)
	for _, warning := range other.Warnings {
		if !slices.Contains(r.Warnings, warning) {
			r.Warnings = append(r.Warnings, warning)
		}
	}
}

// IsEmpty reports whether no variant is wanted.
func (r *Request) IsEmpty() bool { return len(r.Configs)+len(r.Deferred) == 0 }

// Expansion lists the variants, each once. Those that depend on the source are left out unless info is given.
func (r *Request) Expansion(info *jobs.SourceInfo) (client.Expansion, error) {
	expansion := client.Expansion{Variants: []client.Planned{}, Warnings: append([]string{}, r.Warnings...)}
	configs := r.Configs
	if info != nil {
		var err error
		if configs, err = r.Named(*info); err != nil {
			return expansion, err
		}
	} else if len(r.Deferred) > 0 {
		expansion.Warnings = append(expansion.Warnings, "the variants depend on the source's dimensions or format, so they appear once a job has read it")
	}
	seen := map[string]bool{}
	for _, config := range configs {
		if key := config.Key(r.Path); !seen[key] {
			seen[key] = true
			expansion.Variants = append(expansion.Variants, client.Planned{Key: key, Config: config})
		}
	}
	return expansion, nil
}

// Named returns every Config that is wanted of a source that has been read.
func (r *Request) Named(info jobs.SourceInfo) ([]argumentlist.Config, error) {
	configs := slices.Clip(r.Configs)
	for _, deferred := range r.Deferred {
		more, err := Expand(deferred, info)
		if err != nil {
			return nil, err
		}
		configs = append(configs, more...)
	}
	return configs, nil
}

// Parser holds the limits. Its errors are all *fault.Error.
type Parser struct {
	Limits argumentlist.Limits
	IIIF   iiif.Limits
}

// NewParser returns the parser of a server with these settings.
func NewParser(s config.Settings) Parser {
	return Parser{
		Limits: argumentlist.Limits{Values: s.API.MaxListValues, Lists: s.API.MaxLists, Variants: s.API.MaxVariants, Side: s.MaxSide},
		IIIF:   iiif.Limits{Limits: s.OutputLimits(), Tile: s.API.IIIFTileSize},
	}
}

// Unescape decodes a path once, and drops its leading slash.
func Unescape(escaped string) (string, error) {
	path, err := url.PathUnescape(strings.TrimPrefix(escaped, "/"))
	if err != nil {
		return "", fault.New(fault.InvalidURL, "the path has a broken %% escape; write a literal %% as %%25")
	}
	return path, nil
}

var routes = map[string][]string{"imgix": {"/imgix"}, "riapi": {"/riapi"}, "iiif": {"/iiif/1.2", "/iiif/2", "/iiif/3"}}

// URL reads an escaped path and its query. The dialect's own route may stand in front.
func (p Parser) URL(name, target string) (Request, error) {
	target = "/" + strings.TrimPrefix(target, "/")
	for _, route := range routes[name] {
		if strings.HasPrefix(target, route+"/") {
			target = target[len(route):]
			break
		}
	}
	escaped, query, _ := strings.Cut(target, "?")
	path, err := Unescape(escaped)
	switch {
	case err != nil:
	case name == "riapi":
		path, query, err = riapi.Split(target)
	case name == "imgix":
		path, err = imgix.SourcePath(path)
	case name == "iiif":
		path, query = splitIIIF(path)
		err = sourcepath.CheckKey(path)
	default:
		err = sourcepath.CheckKey(path)
	}
	if err != nil {
		return Request{}, err
	}
	request, err := p.Query(name, query)
	request.Path = path
	return request, err
}

// Query reads transforms alone.
func (p Parser) Query(name, query string) (Request, error) {
	query = strings.TrimPrefix(query, "?")
	switch name {
	case "", "native":
		set, err := p.Native(query)
		if err == nil && slices.ContainsFunc(set.Configs, func(c argumentlist.Config) bool { return c.Format == argumentlist.Auto }) {
			err = fault.New(fault.InvalidValue, "format: auto needs a client's Accept header, so it works only on /img/; to pre-render, list the formats: format=avif;webp;jpg")
		}
		return Request{Configs: set.Configs, Warnings: set.Warnings}, err
	case "imgix":
		parsed, err := imgix.Parse(query)
		request := Request{Warnings: parsed.Warnings}
		switch {
		case parsed.JSON:
		case parsed.AutoFormat:
			request.Deferred = []jobs.Deferred{Auto(parsed.Config, true, true), Auto(parsed.Config, false, true), Auto(parsed.Config, false, false)}
		default:
			request.Configs = []argumentlist.Config{parsed.Config}
		}
		return request, err
	case "riapi":
		config, warnings := riapi.Parse(query)
		return Request{Configs: []argumentlist.Config{config}, Warnings: warnings}, p.CheckSides(config)
	case "iiif":
		deferred, err := p.deferIIIF(query)
		return Request{Deferred: []jobs.Deferred{deferred}}, err
	}
	return Request{}, fault.New(fault.InvalidValue, "dialect: %.40q is not one of imgix, riapi, iiif; leave it out for the native syntax", name)
}

// Native expands a query in the native syntax.
func (p Parser) Native(query string) (argumentlist.Set, error) {
	set, err := argumentlist.Parse(query, p.Limits)
	return set, AsFault(err)
}

// AsFault gives an error of argumentlist the type that the rest of the server uses.
func AsFault(err error) error {
	if refused, ok := errors.AsType[*argumentlist.Error](err); ok {
		return fault.New(fault.Code(refused.Code), "%s", refused.Detail)
	}
	return err
}

// CheckSides applies the limit that the native parser applies itself.
func (p Parser) CheckSides(config argumentlist.Config) error {
	if side := max(config.Width, config.Height); side > p.Limits.Side {
		return fault.New(fault.LimitExceeded, "width or height, in pixels: %d is more than the limit of %d", side, p.Limits.Side)
	}
	return nil
}

// ResolveOverlays gives each watermark and blend image its version, which is part of a variant's identity.
func (r *Request) ResolveOverlays(versionOf func(path string) (string, error)) (err error) {
	resolve := func(c *argumentlist.Config) {
		if c.Mark != "" && err == nil {
			c.MarkVersion, err = versionOf(c.Mark)
		}
		if c.Blend != "" && err == nil {
			c.BlendVersion, err = versionOf(c.Blend)
		}
	}
	for i := range r.Configs {
		resolve(&r.Configs[i])
	}
	for i := range r.Deferred {
		resolve(&r.Deferred[i].Config)
	}
	return err
}
