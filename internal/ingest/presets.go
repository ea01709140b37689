package ingest

import (
	"context"
	"regexp"
	"strings"
	"unicode"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
)

var presetName = regexp.MustCompile(`^[A-Za-z0-9][\w.-]{0,99}$`)

const (
	longestGlob = 1024
	// Each group of alternatives, such as {jpg,png}, multiplies the time that a match can take.
	mostGlobGroups = 4
)

// SetPreset creates or replaces a preset: a query that is rendered for every new original whose path matches a glob.
func (s *Service) SetPreset(ctx context.Context, preset client.Preset) error {
	if err := s.checkPreset(ctx, preset); err != nil {
		return err
	}
	if err := s.presets.save(ctx, preset); err != nil {
		return err
	}
	return s.reloadPresets(ctx)
}

// Presets returns every preset, by name.
func (s *Service) Presets(ctx context.Context) ([]client.Preset, error) {
	return s.presets.list(ctx)
}

// DeletePreset succeeds if the preset is already gone.
func (s *Service) DeletePreset(ctx context.Context, name string) error {
	if !presetName.MatchString(name) {
		return nil // No preset has such a name, and PostgreSQL may refuse its bytes.
	}
	if err := s.presets.remove(ctx, name); err != nil {
		return err
	}
	return s.reloadPresets(ctx)
}

func (s *Service) checkPreset(ctx context.Context, preset client.Preset) error {
	if !presetName.MatchString(preset.Name) {
		return fault.New(fault.InvalidValue, "name: %.40q is not up to 100 letters, digits, dots, dashes and underscores", preset.Name)
	}
	if !isGlob(preset.Match) {
		return fault.New(fault.InvalidValue, "match: %.40q is not a glob such as photos/** or **/*.{jpg,png}", preset.Match)
	}
	_, err := s.checkQuery(ctx, preset.Dialect, preset.Query)
	return err
}

func isGlob(pattern string) bool {
	if pattern == "" || len(pattern) > longestGlob || strings.Count(pattern, "{") > mostGlobGroups {
		return false
	}
	return isPlain(pattern) && doublestar.ValidatePattern(pattern)
}

// isPlain reports whether a text is free of control characters, such as line breaks.
func isPlain(text string) bool { return !strings.ContainsFunc(text, unicode.IsControl) }

// checkQuery parses the query of a preset or a backfill, and resolves its overlays. It is called
// before a query is stored too, so that a bad one is refused while somebody is still there to read why.
func (s *Service) checkQuery(ctx context.Context, dialectName, query string) (dialect.Request, error) {
	wanted, err := s.parseStoredQuery(dialectName, query)
	if err != nil {
		return dialect.Request{}, err
	}
	if err := s.resolve(ctx, &wanted); err != nil {
		return dialect.Request{}, err
	}
	return wanted, nil
}

func (s *Service) parseStoredQuery(dialectName, query string) (dialect.Request, error) {
	limit := int(s.settings.API.MaxURLBytes)
	if len(query) > limit || !isPlain(query) {
		return dialect.Request{}, fault.New(fault.InvalidValue, "query: it must be one line of at most %d bytes", limit)
	}
	wanted, err := s.Parser.Query(dialectName, query)
	if err != nil {
		return dialect.Request{}, err
	}
	if wanted.Selection != nil {
		return dialect.Request{}, fault.New(fault.InvalidValue, "query: that of a preset or a backfill cannot name a preset")
	}
	if query == "" || wanted.IsEmpty() {
		return dialect.Request{}, fault.New(fault.InvalidValue, "query: name at least one transform, such as w=400;800&format=webp")
	}
	return wanted, nil
}

// resolveSelection replaces preset=NAME by the variants that it selects.
// It asks the database, so that a job sees a preset that another replica has only just stored.
func (s *Service) resolveSelection(ctx context.Context, wanted *dialect.Request) error {
	if wanted.Selection == nil {
		return nil
	}
	stored, err := s.presets.list(ctx)
	if err != nil {
		return err
	}
	preset, err := wanted.Selection.Find(s.parsePresets(ctx, stored), wanted.Path)
	if err != nil {
		return err
	}
	narrowed, err := wanted.Selection.Narrow(preset.Wanted)
	if err != nil {
		return err
	}
	wanted.Merge(narrowed)
	wanted.Selection = nil
	return nil
}

// applyPresets returns what the matching presets want of a path. A preset that has become
// unusable, say because its watermark is gone, gives a warning, and the others still apply.
func (s *Service) applyPresets(ctx context.Context, presets []client.Preset, path string) (dialect.Request, error) {
	all, _, err := s.applyUsablePresets(ctx, presets, path)
	return all, err
}

// applyUsablePresets is applyPresets, and also returns why the last unusable preset was skipped, or nil.
func (s *Service) applyUsablePresets(ctx context.Context, presets []client.Preset, path string) (dialect.Request, *fault.Error, error) {
	all := dialect.Request{Path: path}
	var skipped *fault.Error
	for _, preset := range presets {
		if !(dialect.Preset{Match: preset.Match}).Matches(path) {
			continue
		}
		wanted, err := s.checkQuery(ctx, preset.Dialect, preset.Query)
		if mayPass(err) {
			return dialect.Request{}, nil, err
		}
		if err != nil {
			skipped = fault.New(fault.As(err).Code, "the preset %s is skipped: %v", preset.Name, err)
			wanted = dialect.Request{Warnings: []string{skipped.Message}}
		}
		all.Merge(wanted)
	}
	return all, skipped, nil
}
