package dialect

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/iiif"
	"github.com/offprint-dev/offprint/internal/plan"
)

// Source is what a Rule needs to know of an original.
type Source struct {
	Size   plan.Size // as a viewer sees it
	Format string
	Frames int
	Alpha  bool
}

// Deferred stands for variants that cannot be named before the source has been read, such as the tiles of a pyramid.
type Deferred struct {
	Rule   Rule
	Config argumentlist.Config
}

// Expand names the variants, now that the source is known.
func (d Deferred) Expand(source Source) ([]argumentlist.Config, error) {
	return d.Rule.expand(d.Config, source)
}

// Rule says how a Deferred becomes variants.
type Rule interface {
	// String is the spelling that is stored with a job, so it never changes. ParseRule reads it back.
	String() string
	expand(config argumentlist.Config, source Source) ([]argumentlist.Config, error)
}

const (
	autoSpelling = "auto %t %t"          // whether the client accepts AVIF, and WebP
	iiifSpelling = "iiif %s %d %d %d %s" // version, tile size, longest side, most pixels, parameters
)

var errUnknownRule = fault.New(fault.RenderFailed, "this worker is too old for the job; upgrade it, and submit the job again")

// ParseRule reads a stored rule.
func ParseRule(stored string) (Rule, error) {
	kind, _, _ := strings.Cut(stored, " ")
	switch kind {
	case "auto":
		var rule autoRule
		if _, err := fmt.Sscanf(stored, autoSpelling, &rule.avif, &rule.webp); err != nil {
			return nil, errUnknownRule
		}
		return rule, nil
	case "iiif":
		var rule iiifRule
		limits := &rule.limits
		_, err := fmt.Sscanf(stored, iiifSpelling, &rule.version, &limits.Tile, &limits.Side, &limits.Pixels, &rule.parameters)
		if err != nil || iiif.Versions[rule.version] == nil {
			return nil, errUnknownRule
		}
		return rule, nil
	}
	return nil, errUnknownRule
}

// Auto stands for config in the best format that a client accepts. A format in config is the fallback.
func Auto(config argumentlist.Config, avif, webp bool) Deferred {
	if config.Format == argumentlist.Auto {
		config.Format = ""
	}
	return Deferred{Rule: autoRule{avif: avif, webp: webp}, Config: config}
}

// autoRule holds the formats that a client accepts beyond those that every browser reads.
type autoRule struct {
	avif bool
	webp bool
}

func (r autoRule) String() string { return fmt.Sprintf(autoSpelling, r.avif, r.webp) }

func (r autoRule) expand(config argumentlist.Config, source Source) ([]argumentlist.Config, error) {
	animated := source.Frames > 1 && config.Page == 0
	switch {
	case r.avif && !animated:
		config.Format = argumentlist.AVIF
	case r.webp:
		config.Format = argumentlist.WebP
	case animated:
		config.Format = argumentlist.GIF
	case source.Format == "webp" || source.Format == "avif":
		config.Format = cmp.Or(config.Format, plan.DefaultFormat("", source.Alpha))
	default:
		config.Format = cmp.Or(config.Format, plan.DefaultFormat(source.Format, source.Alpha))
	}
	return []argumentlist.Config{config}, nil
}
