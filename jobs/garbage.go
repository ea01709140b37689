package jobs

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/storage"
)

// CollectGarbage deletes the objects that have left the manifest. Those of a
// replaced original stay for keepOutdated. A path limits it to one source.
func (s *Store) CollectGarbage(ctx context.Context, derivatives storage.Bucket, path string, keepOutdated time.Duration) error {
	// False sorts first, so this is everything that is not outdated, and the rest once it is old.
	query, args := `SELECT object_key FROM garbage WHERE (outdated, retired_at) < (true, now() - $1::interval)`, []any{keepOutdated, cleanupPage}
	if path != "" {
		query, args = query+` AND path = $3`, append(args, path)
	}
	for {
		rows, _ := s.pool.Query(ctx, query+` LIMIT $2`, args...)
		objects, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil || len(objects) == 0 {
			return err
		}
		if err := deleteAll(ctx, derivatives, objects); err != nil {
			return err
		}
		if _, err := s.pool.Exec(ctx, `DELETE FROM garbage WHERE object_key = ANY($1)`, objects); err != nil {
			return err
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
