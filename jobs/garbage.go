package jobs

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/storage"
)

// These two select everything that is not outdated, and the rest once it is old.
// Each half is one range of garbage_by_age, so that objects which must still be kept are not read.
const selectGarbage = `
	SELECT object_key FROM garbage WHERE NOT outdated
	UNION ALL
	SELECT object_key FROM garbage WHERE outdated AND retired_at < now() - $1::interval
	LIMIT $2`

const selectGarbageOfPath = `
	SELECT object_key FROM garbage WHERE path = $3 AND NOT outdated
	UNION ALL
	SELECT object_key FROM garbage WHERE path = $3 AND outdated AND retired_at < now() - $1::interval
	LIMIT $2`

const deleteGarbage = `DELETE FROM garbage WHERE object_key = ANY($1)`

// CollectGarbage deletes the objects that have left the manifest. Those of a
// replaced original stay for keepOutdated. A path limits it to one source.
func (s *Store) CollectGarbage(ctx context.Context, derivatives storage.Bucket, path string, keepOutdated time.Duration) error {
	query := selectGarbage
	args := []any{keepOutdated, cleanupPage}
	if path != "" {
		query = selectGarbageOfPath
		args = append(args, path)
	}
	for {
		rows, _ := s.pool.Query(ctx, query, args...)
		objects, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			return fmt.Errorf("read the garbage: %w", err)
		}
		if len(objects) == 0 {
			return nil
		}
		if err := deleteAll(ctx, derivatives, objects); err != nil {
			return fmt.Errorf("delete garbage: %w", err)
		}
		if _, err := s.pool.Exec(ctx, deleteGarbage, objects); err != nil {
			return fmt.Errorf("forget deleted garbage: %w", err)
		}
	}
}

func deleteAll(ctx context.Context, bucket storage.Bucket, objects []string) error {
	var group errgroup.Group
	group.SetLimit(8)
	for _, object := range objects {
		group.Go(func() error { return bucket.Delete(ctx, object) })
	}
	return group.Wait()
}
