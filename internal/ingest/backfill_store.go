package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// backfillStore holds the backfills. A row's cursor fences the replica that walks it.
type backfillStore struct{ pool *pgxpool.Pool }

// errWalkOver answers a write whose cursor is no longer the row's.
var errWalkOver = errors.New("the backfill has ended, or gone to another replica")

// pendingJobs counts the unfinished jobs of the backfill b, and of any other over the same paths.
const pendingJobs = `(
	SELECT count(*) FROM jobs
	WHERE b.state = 'running' AND state IN ('queued', 'running') AND origin = 'backfill' AND starts_with(path, b.prefix))`

// scanBackfill reads these columns.
const selectBackfills = `
	SELECT id::text, state, prefix, query, dialect, scanned, submitted, skipped, ` + pendingJobs + `, created_at, finished_at,
	       unreadable, failed, CASE WHEN state IN ('running', 'failed') THEN error END
	FROM backfills b`

const (
	selectBackfill        = selectBackfills + ` WHERE b.id = $1`
	selectLatestBackfills = selectBackfills + ` ORDER BY b.id DESC LIMIT 100`

	insertBackfill = `INSERT INTO backfills (id, prefix, query, dialect, state) VALUES ($1, $2, $3, $4, 'running')`
	cancelBackfill = `UPDATE backfills SET state = 'cancelled', finished_at = now() WHERE id = $1 AND state = 'running'`

	claimBackfill = `
		UPDATE backfills SET due_at = now() + $1 WHERE id = (
			SELECT id FROM backfills WHERE state = 'running' AND due_at <= now() ORDER BY due_at LIMIT 1 FOR UPDATE SKIP LOCKED)
		RETURNING id, prefix, query, dialect, cursor, coalesce(now() - stalled_since, '0')`
	renewBackfill = `UPDATE backfills SET due_at = now() + $2 WHERE id = $1 AND state = 'running'`

	// A cursor that moves is the end of an outage. The jobs and the failures are saved with it, so each is counted once.
	saveBackfill = `
		WITH owned AS (
			SELECT id FROM backfills WHERE id = $1 AND cursor = $2 AND state = 'running' FOR NO KEY UPDATE
		), started AS (
			INSERT INTO backfill_jobs (backfill_id, job_id) SELECT id, unnest($7::uuid[]) FROM owned ON CONFLICT DO NOTHING
		), listed AS (
			INSERT INTO backfill_failures (backfill_id, path, error)
			SELECT id, path, error FROM owned, jsonb_to_recordset($8::jsonb) AS failure(path text, error jsonb)
			ON CONFLICT DO NOTHING RETURNING 1
		)
		UPDATE backfills SET
			failed = failed + (SELECT count(*) FROM listed),
			cursor = $3, submitted = submitted + $4, skipped = skipped + $5, scanned = scanned + $4 + $5, unreadable = unreadable + $6,
			error = CASE WHEN cursor = $3 THEN error END, stalled_since = CASE WHEN cursor = $3 THEN stalled_since END
		WHERE id = (SELECT id FROM owned)`
	releaseBackfill = `
		UPDATE backfills SET due_at = now(), error = NULL, stalled_since = NULL
		WHERE id = $1 AND cursor = $2 AND state = 'running'`
	stallBackfill = `
		UPDATE backfills SET due_at = now() + $4, error = $3, stalled_since = coalesce(stalled_since, now())
		WHERE id = $1 AND cursor = $2 AND state = 'running'`
	failBackfill = `
		UPDATE backfills SET state = 'failed', finished_at = now(), error = $3
		WHERE id = $1 AND cursor = $2 AND state = 'running'`
	finishBackfill = `
		UPDATE backfills b SET state = 'succeeded', finished_at = now()
		WHERE id = $1 AND state = 'running' AND ` + pendingJobs + ` = 0
		AND NOT EXISTS (SELECT FROM backfill_jobs WHERE backfill_id = $1)`
)

func scanBackfill(row pgx.CollectableRow) (b client.Backfill, err error) {
	err = row.Scan(&b.ID, &b.State, &b.Prefix, &b.Query, &b.Dialect, &b.Scanned, &b.Submitted, &b.Skipped, &b.Pending,
		&b.CreatedAt, &b.FinishedAt, &b.Unreadable, &b.Failed, &b.Error)
	return b, err
}

func (b backfillStore) insert(ctx context.Context, id string, request client.BackfillRequest) error {
	_, err := execute(ctx, b.pool, "record the backfill", insertBackfill, id, request.Prefix, request.Query, request.Dialect)
	return err
}

func (b backfillStore) latest(ctx context.Context) ([]client.Backfill, error) {
	rows, _ := b.pool.Query(ctx, selectLatestBackfills)
	backfills, err := pgx.CollectRows(rows, scanBackfill)
	if err != nil {
		return nil, fmt.Errorf("list the backfills: %w", err)
	}
	return backfills, nil
}

func (b backfillStore) get(ctx context.Context, id string) (client.Backfill, error) {
	parsed, _ := uuid.Parse(id) // what is no id matches no row
	rows, _ := b.pool.Query(ctx, selectBackfill, parsed)
	backfill, err := pgx.CollectOneRow(rows, scanBackfill)
	if errors.Is(err, pgx.ErrNoRows) {
		return client.Backfill{}, fault.New(fault.NotFound, "there is no backfill %.60q", id)
	}
	if err != nil {
		return client.Backfill{}, fmt.Errorf("read the backfill: %w", err)
	}
	return backfill, nil
}

func (b backfillStore) cancel(ctx context.Context, id string) error {
	parsed, _ := uuid.Parse(id) // what is no id matches no row
	_, err := execute(ctx, b.pool, "cancel the backfill", cancelBackfill, parsed)
	return err
}

// A claim is a backfill as its row last stood.
type claim struct {
	client.BackfillRequest
	id          string
	savedCursor string
	stalledFor  time.Duration
}

// progress is what a walk has done since it last saved. The skipped originals include the unreadable ones.
type progress struct {
	cursor     string
	jobIDs     []string
	skipped    int
	unreadable int
	// refused holds the failures that no job will report.
	refused []client.BackfillFailure
}

func (b backfillStore) claimDue(ctx context.Context, lease time.Duration) (c claim, found bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	err = b.pool.QueryRow(ctx, claimBackfill, lease).Scan(&c.id, &c.Prefix, &c.Query, &c.Dialect, &c.savedCursor, &c.stalledFor)
	if errors.Is(err, pgx.ErrNoRows) {
		return claim{}, false, nil
	}
	if err != nil {
		return claim{}, false, fmt.Errorf("claim a backfill: %w", err)
	}
	return c, true, nil
}

func (b backfillStore) renew(ctx context.Context, id string, lease time.Duration) error {
	_, err := execute(ctx, b.pool, "renew the backfill's lease", renewBackfill, id, lease)
	return err
}

func (b backfillStore) save(ctx context.Context, c claim, p progress) error {
	tag, err := execute(ctx, b.pool, "save the backfill", saveBackfill,
		c.id, c.savedCursor, p.cursor, len(p.jobIDs), p.skipped, p.unreadable, p.jobIDs, p.refused)
	if err != nil {
		return err
	}
	if tag.RowsAffected() == 0 {
		return errWalkOver
	}
	return nil
}

// release lets any replica take the next turn.
func (b backfillStore) release(ctx context.Context, c claim) error {
	_, err := execute(ctx, b.pool, "release the backfill", releaseBackfill, c.id, c.savedCursor)
	return err
}

// stall shows an outage, and lets any replica try again after a pause.
func (b backfillStore) stall(ctx context.Context, c claim, cause *fault.Error, pause time.Duration) error {
	_, err := execute(ctx, b.pool, "record the backfill's outage", stallBackfill, c.id, c.savedCursor, cause, pause)
	return err
}

func (b backfillStore) fail(ctx context.Context, c claim, cause *fault.Error) error {
	_, err := execute(ctx, b.pool, "record the backfill's failure", failBackfill, c.id, c.savedCursor, cause)
	return err
}

// finish ends a backfill whose walk is done, unless its jobs are still pending, or their failures still to be counted.
func (b backfillStore) finish(ctx context.Context, id string) error {
	_, err := execute(ctx, b.pool, "finish the backfill", finishBackfill, id)
	return err
}
