package ingest

import (
	"context"
	"regexp"
	"strings"
	"unicode"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
)

var presetName = regexp.MustCompile(`^[A-Za-z0-9][\w.-]{0,99}$`)

// SetPreset creates or replaces a preset.
func (s *Service) SetPreset(ctx context.Context, preset client.Preset) error {
	switch {
	case !presetName.MatchString(preset.Name):
		return fault.New(fault.InvalidValue, "name: %.40q is not up to 100 letters, digits, dots, dashes and underscores", preset.Name)
	case preset.Match == "" || len(preset.Match) > 1024 || strings.Count(preset.Match, "{") > 4 || !isPlain(preset.Match) || !doublestar.ValidatePattern(preset.Match):
		return fault.New(fault.InvalidValue, "match: %.40q is not a glob such as photos/** or **/*.{jpg,png}", preset.Match)
	}
	if _, err := s.checkQuery(ctx, preset.Dialect, preset.Query); err != nil {
		return err
	}
	_, err := s.Database.Exec(ctx, `
		INSERT INTO presets (name, match, query, dialect) VALUES ($1, $2, $3, $4)
		ON CONFLICT (name) DO UPDATE SET match = $2, query = $3, dialect = $4`, preset.Name, preset.Match, preset.Query, preset.Dialect)
	return err
}

func isPlain(text string) bool { return !strings.ContainsFunc(text, unicode.IsControl) }

// checkQuery refuses a query that is stored for later, while somebody is still there to read why.
func (s *Service) checkQuery(ctx context.Context, dialectName, query string) (dialect.Request, error) {
	if limit := int(s.settings.API.MaxURLBytes); len(query) > limit || !isPlain(query) {
		return dialect.Request{}, fault.New(fault.InvalidValue, "query: it must be one line of at most %d bytes", limit)
	}
	wanted, err := s.Parser.Query(dialectName, query)
	if err != nil {
		return wanted, err
	}
	if query == "" || wanted.IsEmpty() {
		return wanted, fault.New(fault.InvalidValue, "query: name at least one transform, such as w=400;800&format=webp")
	}
	err = s.resolve(ctx, &wanted)
	return wanted, err
}

// Presets returns every preset, by name.
func (s *Service) Presets(ctx context.Context) ([]client.Preset, error) {
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	rows, _ := s.Database.Query(ctx, `SELECT name, match, query, dialect FROM presets ORDER BY name`)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[client.Preset])
}

// DeletePreset succeeds if the preset is already gone.
func (s *Service) DeletePreset(ctx context.Context, name string) error {
	if !presetName.MatchString(name) {
		return nil
	}
	_, err := s.Database.Exec(ctx, `DELETE FROM presets WHERE name = $1`, name)
	return err
}

// matching returns what the presets want of a path. One that has become
// unusable, say because its watermark is gone, is a warning and spares the others.
func (s *Service) matching(ctx context.Context, presets []client.Preset, path string) (dialect.Request, error) {
	all := dialect.Request{Path: path}
	for _, preset := range presets {
		if !doublestar.MatchUnvalidated(strings.TrimPrefix(preset.Match, "/"), path) {
			continue
		}
		wanted, err := s.checkQuery(ctx, preset.Dialect, preset.Query)
		if err != nil && !isFinal(err) {
			return all, err
		}
		if err != nil {
			wanted = dialect.Request{Warnings: []string{"the preset " + preset.Name + " is skipped: " + err.Error()}}
		}
		all.Merge(wanted)
	}
	return all, nil
}
