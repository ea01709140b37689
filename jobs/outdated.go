package jobs

import (
	"context"
	"fmt"
	"path"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/argumentlist"
)

const selectOutdated = `SELECT object_key, sha256 FROM garbage WHERE path = $1 AND variant_key = $2 AND outdated`

// Outdated returns what a config was for the earlier versions of an original, for as long as their objects are kept.
// Of each outcome, only Object, Format and SHA256 are known.
func (s *Store) Outdated(ctx context.Context, sourcePath string, config argumentlist.Config) ([]Variant, error) {
	key := config.Key(sourcePath)
	rows, _ := s.pool.Query(ctx, selectOutdated, sourcePath, key)
	variants, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (Variant, error) {
		variant := Variant{Key: key, Config: config, State: Ready}
		if err := row.Scan(&variant.Object, &variant.SHA256); err != nil {
			return Variant{}, err
		}
		variant.Format = argumentlist.Format(strings.TrimPrefix(path.Ext(variant.Object), "."))
		return variant, nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the outdated variants: %w", err)
	}
	return variants, nil
}
