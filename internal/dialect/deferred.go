package dialect

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/iiif"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/jobs"
)

// Rules are stored with jobs, so their spelling never changes.
const (
	autoRule = "auto %t %t"          // whether the client accepts AVIF, and WebP
	iiifRule = "iiif %s %d %d %d %s" // version, tile size, longest side, most pixels, parameters
)

// Auto stands for config in the best format that a client accepts. A format in config is the fallback.
func Auto(config argumentlist.Config, avif, webp bool) jobs.Deferred {
	if config.Format == argumentlist.Auto {
		config.Format = ""
	}
	return jobs.Deferred{Rule: fmt.Sprintf(autoRule, avif, webp), Config: config}
}

// Expand names the variants that a Deferred stands for, now that the source is known.
func Expand(deferred jobs.Deferred, source jobs.SourceInfo) ([]argumentlist.Config, error) {
	var avif, webp bool
	if _, err := fmt.Sscanf(deferred.Rule, autoRule, &avif, &webp); err == nil {
		return []argumentlist.Config{negotiate(deferred.Config, source, avif, webp)}, nil
	}
	var version, parameters string
	var limits iiif.Limits
	if _, err := fmt.Sscanf(deferred.Rule, iiifRule, &version, &limits.Tile, &limits.Side, &limits.Pixels, &parameters); err != nil || iiif.Versions[version] == nil {
		return nil, fault.New(fault.RenderFailed, "this worker is too old for the job; upgrade it, and submit the job again")
	}
	picture := plan.Size{W: source.Width, H: source.Height}
	if parameters == pyramid {
		return iiif.Pyramid(picture, limits, deferred.Config.Format), nil
	}
	request, err := iiif.Versions[version].Parse(parameters)
	if err != nil {
		return nil, err
	}
	config, _, err := request.Resolve(picture, limits)
	return []argumentlist.Config{config}, err
}

func negotiate(config argumentlist.Config, source jobs.SourceInfo, avif, webp bool) argumentlist.Config {
	animated := source.Frames > 1 && config.Page == 0
	switch {
	case avif && !animated:
		config.Format = argumentlist.AVIF
	case webp:
		config.Format = argumentlist.WebP
	case animated:
		config.Format = argumentlist.GIF
	case source.Format == "webp" || source.Format == "avif":
		config.Format = cmp.Or(config.Format, plan.DefaultFormat("", source.Alpha))
	default:
		config.Format = cmp.Or(config.Format, plan.DefaultFormat(source.Format, source.Alpha))
	}
	return config
}

const pyramid = "pyramid"

// splitIIIF works from the right, so that a job's identifier need not escape its slashes.
func splitIIIF(path string) (identifier, parameters string) {
	parts := strings.Split(path, "/")
	last := parts[len(parts)-1]
	count := 4
	if name, _, _ := strings.Cut(last, "."); name == pyramid || last == "info.json" {
		count = 1
	}
	if len(parts) <= count {
		return path, ""
	}
	return strings.Join(parts[:len(parts)-count], "/"), strings.Join(parts[len(parts)-count:], "/")
}

// deferIIIF takes "pyramid", "pyramid.FORMAT", or an image request in any version.
func (p Parser) deferIIIF(parameters string) (jobs.Deferred, error) {
	rule := func(version, parameters string) string {
		return fmt.Sprintf(iiifRule, version, p.IIIF.Tile, p.IIIF.Side, p.IIIF.Pixels, parameters)
	}
	name, extension, _ := strings.Cut(parameters, ".")
	if parameters == "info.json" {
		name, extension = pyramid, ""
	}
	if name == pyramid {
		if extension = cmp.Or(extension, "jpg"); !slices.Contains(iiif.Versions["3"].Formats(), extension) {
			return jobs.Deferred{}, fault.New(fault.InvalidValue, "format: %.40q is not one of %s", extension, strings.Join(iiif.Versions["3"].Formats(), ", "))
		}
		return jobs.Deferred{Rule: rule("3", pyramid), Config: argumentlist.Config{Format: iiif.FormatOf(extension)}}, nil
	}
	if strings.Count(parameters, "/") != 3 {
		return jobs.Deferred{}, fault.New(fault.InvalidURL, "after the identifier, an IIIF job needs pyramid, or REGION/SIZE/ROTATION/QUALITY.FORMAT")
	}
	var first error
	for _, version := range []string{"2", "3", "1.2"} {
		_, err := iiif.Versions[version].Parse(parameters)
		if err == nil {
			return jobs.Deferred{Rule: rule(version, parameters)}, nil
		}
		first = cmp.Or(first, err)
	}
	return jobs.Deferred{}, first
}
