package dialect

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/iiif"
)

// pyramid stands in an IIIF job for every tile that a viewer will ask for.
const pyramid = "pyramid"

// iiifVersions stand in the order in which a job that names no version is tried.
var iiifVersions = []string{"2", "3", "1.2"}

// iiifRule is an image request, or a pyramid, with the limits that held when its job was submitted.
type iiifRule struct {
	version    string
	limits     iiif.Limits
	parameters string
}

func (r iiifRule) String() string {
	return fmt.Sprintf(iiifSpelling, r.version, r.limits.Tile, r.limits.Side, r.limits.Pixels, r.parameters)
}

func (r iiifRule) expand(config argumentlist.Config, source Source) ([]argumentlist.Config, error) {
	if r.parameters == pyramid {
		return iiif.Pyramid(source.Size, r.limits, config.Format), nil
	}
	request, err := iiif.Versions[r.version].Parse(r.parameters)
	if err != nil {
		return nil, err
	}
	resolved, _, err := request.Resolve(source.Size, r.limits)
	if err != nil {
		return nil, err
	}
	return []argumentlist.Config{resolved}, nil
}

// cutIIIFRoute takes a route such as /iiif/3 off a target. The version is empty if there is none.
func cutIIIFRoute(target string) (version, rest string) {
	for _, version := range iiifVersions {
		if rest, found := cutRoute(target, "/iiif/"+version); found {
			return version, rest
		}
	}
	return "", target
}

// splitIIIF works from the right, so that a job's identifier need not escape its slashes.
func splitIIIF(path string) (identifier, parameters string) {
	parts := strings.Split(path, "/")
	last := parts[len(parts)-1]
	name, _, _ := strings.Cut(last, ".")
	count := 4 // region, size, rotation and quality
	if name == pyramid || last == "info.json" {
		count = 1
	}
	if len(parts) <= count {
		return path, ""
	}
	first := len(parts) - count
	return strings.Join(parts[:first], "/"), strings.Join(parts[first:], "/")
}

// iiifParameters reads "pyramid", "pyramid.FORMAT", "info.json" or an image request. The version may be empty.
func (p Parser) iiifParameters(version, parameters string) (Request, error) {
	if parameters == "info.json" {
		return p.iiifPyramid("jpg")
	}
	name, extension, _ := strings.Cut(parameters, ".")
	if name == pyramid {
		return p.iiifPyramid(cmp.Or(extension, "jpg"))
	}
	if strings.Count(parameters, "/") != 3 {
		return Request{}, fault.New(fault.InvalidURL,
			"after the identifier, an IIIF job needs pyramid, or REGION/SIZE/ROTATION/QUALITY.FORMAT")
	}
	return p.iiifImage(version, parameters)
}

func (p Parser) iiifPyramid(extension string) (Request, error) {
	formats := iiif.Versions["3"].Formats()
	if !slices.Contains(formats, extension) {
		return Request{}, fault.New(fault.InvalidValue, "format: %.40q is not one of %s", extension, strings.Join(formats, ", "))
	}
	deferred := Deferred{
		Rule:   iiifRule{version: "3", limits: p.IIIF, parameters: pyramid},
		Config: argumentlist.Config{Format: iiif.FormatOf(extension)},
	}
	return Request{Deferred: []Deferred{deferred}}, nil
}

// iiifImage reads a request in the version that its route names. One that only another version can read is taken, with a warning.
func (p Parser) iiifImage(routeVersion, parameters string) (Request, error) {
	preferred := cmp.Or(routeVersion, iiifVersions[0])
	_, refusal := iiif.Versions[preferred].Parse(parameters)
	if refusal == nil {
		return p.iiifRequest(preferred, parameters), nil
	}
	for _, version := range iiifVersions {
		if _, err := iiif.Versions[version].Parse(parameters); err != nil {
			continue
		}
		request := p.iiifRequest(version, parameters)
		if routeVersion != "" {
			request.Warnings = []string{fmt.Sprintf("the request is not IIIF %s, so it is read as IIIF %s", routeVersion, version)}
		}
		return request, nil
	}
	return Request{}, refusal
}

func (p Parser) iiifRequest(version, parameters string) Request {
	rule := iiifRule{version: version, limits: p.IIIF, parameters: parameters}
	return Request{Deferred: []Deferred{{Rule: rule}}}
}
