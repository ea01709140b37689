package jobs

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
)

const cleanupPage = 500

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
