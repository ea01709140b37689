// Package dialect turns the URL of a job, or the query of a preset, into variants, whichever syntax it is in.
// It is pure: it reads no store, and imports no client of one.
package dialect

import (
	"errors"
	"net/url"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/iiif"
	"github.com/offprint-dev/offprint/internal/dialect/imgix"
	"github.com/offprint-dev/offprint/internal/dialect/riapi"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/internal/plan"
)

// Parser holds the limits. Its errors are all *fault.Error.
type Parser struct {
	Limits argumentlist.Limits
	IIIF   iiif.Limits
}

// NewParser takes the limits on a query and on a variant, and the side of an IIIF tile.
func NewParser(query argumentlist.Limits, output plan.Limits, tileSide int) Parser {
	return Parser{Limits: query, IIIF: iiif.Limits{Limits: output, Tile: tileSide}}
}

// Unescape decodes a path once, and drops its leading slash.
func Unescape(escaped string) (string, error) {
	path, err := url.PathUnescape(strings.TrimPrefix(escaped, "/"))
	if err != nil {
		return "", fault.New(fault.InvalidURL, "the path has a broken %% escape; write a literal %% as %%25")
	}
	return path, nil
}

// URL reads an escaped path and its query. The dialect's own route, such as /imgix, may stand in front.
func (p Parser) URL(dialect, target string) (Request, error) {
	target = "/" + strings.TrimPrefix(target, "/")
	if dialect == "iiif" {
		return p.iiifURL(target)
	}
	path, query, err := splitTarget(dialect, target)
	if err != nil {
		return Request{}, err
	}
	request, err := p.Query(dialect, query)
	request.Path = path
	return request, err
}

func (p Parser) iiifURL(target string) (Request, error) {
	version, target := cutIIIFRoute(target)
	escaped, _, _ := strings.Cut(target, "?")
	whole, err := Unescape(escaped)
	if err != nil {
		return Request{}, err
	}
	path, parameters := splitIIIF(whole)
	if err := sourcepath.CheckKey(path); err != nil {
		return Request{}, err
	}
	request, err := p.iiifParameters(version, parameters)
	request.Path = path
	return request, err
}

// splitTarget returns the checked source path, and the raw query.
func splitTarget(dialect, target string) (path, query string, err error) {
	if dialect == "imgix" || dialect == "riapi" {
		target, _ = cutRoute(target, "/"+dialect)
	}
	escaped, query, _ := strings.Cut(target, "?")
	if path, err = Unescape(escaped); err != nil {
		return "", "", err
	}
	switch dialect {
	case "riapi":
		return riapi.Split(target)
	case "imgix":
		path, err = imgix.SourcePath(path)
		return path, query, err
	}
	return path, query, sourcepath.CheckKey(path)
}

func cutRoute(target, route string) (rest string, found bool) {
	if !strings.HasPrefix(target, route+"/") {
		return target, false
	}
	return target[len(route):], true
}

// Query reads transforms alone.
func (p Parser) Query(dialect, query string) (Request, error) {
	query = strings.TrimPrefix(query, "?")
	switch dialect {
	case "", "native":
		return p.nativeQuery(query)
	case "imgix":
		return imgixQuery(query)
	case "riapi":
		config, warnings := riapi.Parse(query)
		return Request{Configs: []argumentlist.Config{config}, Warnings: warnings}, p.CheckSides(config)
	case "iiif":
		return p.iiifParameters("", query)
	}
	return Request{}, fault.New(fault.InvalidValue,
		"dialect: %.40q is not one of imgix, riapi, iiif; leave it out for the native syntax", dialect)
}

func (p Parser) nativeQuery(query string) (Request, error) {
	selection, err := p.Selection(query)
	if err != nil || selection != nil {
		return Request{Selection: selection}, err
	}
	set, err := p.Native(query)
	if err != nil {
		return Request{}, err
	}
	for _, config := range set.Configs {
		if config.Format == argumentlist.Auto {
			return Request{}, fault.New(fault.InvalidValue,
				"format: auto needs a client's Accept header, so it works only on /img/; "+
					"to pre-render, list the formats: format=avif;webp;jpg")
		}
	}
	return Request{Configs: set.Configs, Warnings: set.Warnings, SideAt1x: set.SideAt1x}, nil
}

func imgixQuery(query string) (Request, error) {
	parsed, err := imgix.Parse(query)
	if err != nil {
		return Request{}, err
	}
	request := Request{Warnings: parsed.Warnings}
	if parsed.JSON { // it asks for facts, and for no picture
		return request, nil
	}
	if !parsed.AutoFormat {
		request.Configs = []argumentlist.Config{parsed.Config}
		return request, nil
	}
	// A job has no Accept header, so it renders what each kind of browser would get.
	request.Deferred = []Deferred{
		Auto(parsed.Config, true, true),
		Auto(parsed.Config, false, true),
		Auto(parsed.Config, false, false),
	}
	return request, nil
}

// Native expands a query in the native syntax.
func (p Parser) Native(query string) (argumentlist.Set, error) {
	set, err := argumentlist.Parse(query, p.Limits)
	if err != nil {
		return argumentlist.Set{}, AsFault(err)
	}
	for i := range set.Configs {
		config := &set.Configs[i]
		if config.Mark, err = overlayPath("mark", config.Mark); err != nil {
			return argumentlist.Set{}, err
		}
		if config.Blend, err = overlayPath("blend", config.Blend); err != nil {
			return argumentlist.Set{}, err
		}
	}
	return set, nil
}

// overlayPath reads a key or a URL as imgix's overlays are read, so that the two dialects name one source.
func overlayPath(keyword, value string) (string, error) {
	if value == "" {
		return "", nil
	}
	path, err := imgix.OverlayPath(value)
	if refusal := fault.As(err); refusal != nil {
		return "", fault.New(refusal.Code, "%s: %s", keyword, strings.TrimPrefix(refusal.Message, "path: "))
	}
	return path, err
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
	side := max(config.Width, config.Height)
	if side > p.Limits.Side {
		return fault.New(fault.LimitExceeded, "width or height, in pixels: %d is more than the limit of %d", side, p.Limits.Side)
	}
	return nil
}
