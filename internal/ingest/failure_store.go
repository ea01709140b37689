package ingest

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/offprint-dev/offprint/client"
)

// failureStore holds the failures of backfills, and the jobs that may yet become one.
type failureStore struct{ pool *pgxpool.Pool }

const (
	// The table is no longer than the queue, which a backfill keeps short.
	selectBackfillsWithJobs = `SELECT DISTINCT backfill_id::text FROM backfill_jobs`

	// A job that has been deleted counts as ended. Only the replica that deletes a row counts its job.
	collectEndedJobs = `
		WITH ended AS (
			DELETE FROM backfill_jobs WHERE backfill_id = $1 AND job_id = ANY (ARRAY(
				SELECT job_id FROM backfill_jobs started
				WHERE backfill_id = $1 AND (SELECT finished_at IS NULL FROM jobs WHERE id = started.job_id) IS NOT TRUE
				FOR UPDATE SKIP LOCKED))
			RETURNING job_id
		), listed AS (
			INSERT INTO backfill_failures (backfill_id, path, job_id, error)
			SELECT $1, (SELECT path FROM jobs WHERE id = ended.job_id), ended.job_id, first.error
			FROM ended, LATERAL (
				SELECT outcome->'error' AS error FROM job_variants
				WHERE job_id = ended.job_id AND state = 'failed' ORDER BY position LIMIT 1
			) first
			ON CONFLICT DO NOTHING RETURNING 1
		)
		UPDATE backfills SET failed = failed + (SELECT count(*) FROM listed) WHERE id = $1 AND EXISTS (SELECT FROM listed)`

	selectBackfillFailures = `
		SELECT path, coalesce(job_id::text, ''), error FROM backfill_failures
		WHERE backfill_id = $1 AND path > $2 ORDER BY path LIMIT $3`

	deleteOldBackfillFailures = `
		DELETE FROM backfill_failures WHERE ctid = ANY (ARRAY(
			SELECT ctid FROM backfill_failures WHERE failed_at < now() - $1::interval ORDER BY failed_at LIMIT $2 FOR UPDATE SKIP LOCKED))`
)

// collect lists and counts those of a backfill's jobs that have failed, and forgets all that have ended.
func (f failureStore) collect(ctx context.Context, id string) error {
	_, err := execute(ctx, f.pool, "count the backfill's failed jobs", collectEndedJobs, id)
	return err
}

// collectAll serves the cancelled backfills too, whose jobs go on.
func (f failureStore) collectAll(ctx context.Context) error {
	rows, _ := f.pool.Query(ctx, selectBackfillsWithJobs) // CollectRows returns the query's error.
	ids, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return fmt.Errorf("find the backfills that have jobs: %w", err)
	}
	for _, id := range ids {
		if err := f.collect(ctx, id); err != nil {
			return err
		}
	}
	return nil
}

func (f failureStore) list(ctx context.Context, id, after string, limit int) ([]client.BackfillFailure, error) {
	rows, _ := f.pool.Query(ctx, selectBackfillFailures, id, after, limit)
	failures, err := pgx.CollectRows(rows, pgx.RowToStructByPos[client.BackfillFailure])
	if err != nil {
		return nil, fmt.Errorf("list the backfill's failures: %w", err)
	}
	return failures, nil
}

// deleteOlderThan leaves the backfills' counts as they are.
func (f failureStore) deleteOlderThan(ctx context.Context, age time.Duration) error {
	const page = 500
	for {
		tag, err := execute(ctx, f.pool, "delete old failures of backfills", deleteOldBackfillFailures, age, page)
		if err != nil {
			return err
		}
		if tag.RowsAffected() < page {
			return nil
		}
	}
}
