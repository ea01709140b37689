package jobs

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/storage"
)

const cleanupPage = 500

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

// DeleteOrphans deletes the objects below prefix that nothing refers to, such
// as one whose worker died before it could record it. It touches only names
// that ObjectName could have made, and returns how many it deleted.
func (s *Store) DeleteOrphans(ctx context.Context, derivatives storage.Bucket, prefix string) (deleted int, err error) {
	var page []objectName
	flush := func() error {
		// One snapshot: an attempt that is over can record nothing more, so no grace period is needed.
		rows, _ := s.pool.Query(ctx, `
			SELECT o.object FROM jsonb_to_recordset(coalesce($1::jsonb, '[]')) AS o(object text, key text, source bigint, task bigint, attempt int)
			WHERE NOT EXISTS (SELECT FROM variants v WHERE v.source_id = o.source AND v.key = o.key AND v.outcome->>'object' = o.object)
			AND NOT EXISTS (SELECT FROM tasks t WHERE t.id = o.task AND t.attempt = o.attempt)
			AND NOT EXISTS (SELECT FROM garbage WHERE object_key = o.object)`, page)
		orphans, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			return err
		}
		page, deleted = nil, deleted+len(orphans)
		return deleteAll(ctx, derivatives, orphans)
	}
	for object, err := range derivatives.List(ctx, prefix, "") {
		if err != nil {
			return deleted, err
		}
		if name, ours := parseObjectName(object.Key, prefix); ours {
			page = append(page, name)
		}
		if len(page) == cleanupPage {
			if err := flush(); err != nil {
				return deleted, err
			}
		}
	}
	err = flush()
	return deleted, err
}

// ExpireOnDemand retires variants older than age that only deliveries have asked for.
func (s *Store) ExpireOnDemand(ctx context.Context, age time.Duration) error {
	for {
		rows, _ := s.pool.Query(ctx, `
			SELECT path FROM sources WHERE id IN (SELECT source_id FROM variants WHERE on_demand AND settled_at < now() - $1::interval LIMIT $2)`, age, cleanupPage)
		paths, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil || len(paths) == 0 {
			return err
		}
		for _, path := range paths {
			err := s.withPath(ctx, path, func(tx *pathTx) error {
				tx.retire(false, `on_demand AND settled_at < now() - $3::interval`, age)
				return nil
			})
			if err != nil {
				return err
			}
		}
	}
}

// DeleteJobs deletes jobs that ended longer than age ago, and owe no webhook. An origin limits it to those jobs.
func (s *Store) DeleteJobs(ctx context.Context, origin Origin, age time.Duration) error {
	var newestID uuid.UUID
	binary.BigEndian.PutUint64(newestID[:], uint64(time.Now().Add(-age).UnixMilli()+1)<<16)
	for {
		tag, err := s.pool.Exec(ctx, `
			DELETE FROM jobs WHERE id = ANY (ARRAY(
				SELECT id FROM jobs WHERE id < $1 AND finished_at < now() - $2::interval AND webhook_due_at IS NULL AND ($3 = '' OR origin = $3)
				LIMIT $4 FOR UPDATE SKIP LOCKED))`,
			pgx.QueryExecModeCacheDescribe, newestID, age, origin, cleanupPage) // planned afresh, so that the origin's index is used
		if err != nil || tag.RowsAffected() < cleanupPage {
			return err
		}
	}
}
