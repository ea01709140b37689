package jobs

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// The subquery's LIMIT makes this one look-up for each path, whatever the planner makes of the array.
const selectSourcesByPath = `
	SELECT s.path, s.version, s.bytes, s.info
	FROM unnest($1::text[]) wanted (path), LATERAL (SELECT * FROM sources WHERE path = wanted.path LIMIT 1) s`

// KnownSources returns, by path, the versions that jobs last saw of these sources. It does not ask the store.
func (s *Store) KnownSources(ctx context.Context, paths []string) (map[string]Source, error) {
	rows, _ := s.pool.Query(ctx, selectSourcesByPath, paths)
	sources, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (source Source, err error) {
		err = row.Scan(&source.Path, &source.Version, &source.Bytes, &source.Info)
		return source, err
	})
	if err != nil {
		return nil, fmt.Errorf("read the sources' rows: %w", err)
	}
	known := make(map[string]Source, len(sources))
	for _, source := range sources {
		known[source.Path] = source
	}
	return known, nil
}
