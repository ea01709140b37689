package jobs

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

// withJob runs work on a job as it stands once its path is locked, and returns the job as it is afterwards.
func (s *Store) withJob(ctx context.Context, id string, work func(*pathTx, Job) error) (Job, error) {
	job, err := s.Get(ctx, id)
	if err != nil {
		return Job{}, err
	}
	err = s.withPath(ctx, job.Source.Path, func(tx *pathTx) error {
		found, err := readRows(ctx, tx, scanJob, selectJob, job.ID)
		if err != nil {
			return fmt.Errorf("read the job: %w", err)
		}
		if len(found) == 0 {
			return nil // it was deleted meanwhile, which Get reports below
		}
		return work(tx, found[0])
	})
	if err != nil {
		return Job{}, err
	}
	return s.Get(ctx, id)
}

// cancelJobVariants spares those that another job waits for. The empty string after state is explained at claimTask.
const cancelJobVariants = `
	WITH dropped AS (UPDATE job_variants SET state = 'cancelled' WHERE job_id = $2 AND state || '' = 'pending' RETURNING key)
	DELETE FROM variants v WHERE source_id = (SELECT id FROM sources WHERE path = $1)
	AND key = ANY (ARRAY(SELECT key FROM dropped)) AND state = 'pending'
	AND NOT EXISTS (SELECT FROM job_variants o WHERE o.key = v.key AND o.state = 'pending' AND o.job_id <> $2)`

const deleteEmptyTasks = `
	DELETE FROM tasks t WHERE source_id = (SELECT id FROM sources WHERE path = $1)
	AND NOT EXISTS (SELECT FROM variants WHERE task_id = t.id)`

const endJobAsCancelled = `
	UPDATE jobs SET state = 'cancelled', finished_at = now(),
	    webhook_due_at = CASE WHEN webhook THEN now() END, webhook_attempts = 0, info = (SELECT info FROM sources WHERE path = $1)
	WHERE id = $2`

// Cancel ends a job that is queued or running, and leaves any other as it is.
// Variants that another job waits for are still rendered.
func (s *Store) Cancel(ctx context.Context, id string) (Job, error) {
	return s.withJob(ctx, id, func(tx *pathTx, job Job) error {
		if job.FinishedAt != nil {
			return nil
		}
		tx.Queue(cancelJobVariants, tx.path, job.ID)
		tx.Queue(deleteEmptyTasks, tx.path)
		tx.Queue(endJobAsCancelled, tx.path, job.ID)
		tx.Queue(notify, channel, jobNotice+job.ID)
		return nil
	})
}

const selectVariantsToRetry = `
	SELECT key, config, state, '{}'::jsonb FROM job_variants
	WHERE job_id = $1 AND state IN ('failed', 'cancelled') ORDER BY position`

const reopenJob = `UPDATE jobs SET state = $2, finished_at = NULL, webhook_due_at = NULL WHERE id = $1`

const endJobAsSucceeded = `
	UPDATE jobs SET state = 'succeeded', finished_at = now(),
	    webhook_due_at = CASE WHEN webhook THEN now() END, webhook_attempts = 0, info = (SELECT info FROM sources WHERE path = $1)
	WHERE id = $2`

// Retry queues the failed and cancelled variants of an ended job again, with fresh attempts.
func (s *Store) Retry(ctx context.Context, id string) (Job, error) {
	return s.withJob(ctx, id, func(tx *pathTx, job Job) error {
		if job.State != Failed && job.State != Cancelled {
			return nil
		}
		var source Source
		tx.fillSourceOnFlush(&source) // readRows flushes
		wanted, err := readRows(ctx, tx, scanVariant, selectVariantsToRetry, job.ID)
		if err != nil {
			return fmt.Errorf("read the variants to retry: %w", err)
		}
		if slices.Contains(keysOf(wanted), probeKey(refusal, tx.path)) {
			return fault.New(fault.Conflict,
				"job %s asks for what its source does not have (%s); submit a new job", job.ID, job.Error.Message)
		}
		if source.Version != job.Source.Version {
			return fault.New(fault.Conflict, "%q was replaced or deleted after job %s; submit a new job", tx.path, job.ID)
		}
		existing, err := tx.readExisting(ctx, keysOf(wanted))
		if err != nil {
			return err
		}
		tx.attach(ctx, &job, wanted, existing, nil)
		if slices.ContainsFunc(wanted, func(v Variant) bool { return existing[v.Key].state != Ready }) {
			tx.Queue(reopenJob, job.ID, stateOnArrival(wanted, existing))
		} else {
			tx.Queue(endJobAsSucceeded, tx.path, job.ID)
		}
		return nil
	})
}

// Purge takes all derivatives of a source out of the manifest, and cancels
// those on their way. CollectGarbage deletes the objects.
func (s *Store) Purge(ctx context.Context, path string) error {
	return s.withPath(ctx, path, func(tx *pathTx) error { return tx.dropVariants(ctx, nil) })
}

const selectPaths = `
	SELECT path FROM sources WHERE path >= $1 AND path <= $1 || U&'\+10FFFF' AND path > $2 AND starts_with(path, $1)
	ORDER BY path LIMIT $3`

// Paths returns up to limit known source paths that start with prefix and sort after the given one.
func (s *Store) Paths(ctx context.Context, prefix, after string, limit int) ([]string, error) {
	rows, _ := s.pool.Query(ctx, selectPaths, prefix, after, limit)
	paths, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, fmt.Errorf("list source paths: %w", err)
	}
	return paths, nil
}

// RenderAgain queues a ready variant whose object is missing from the store.
// It does nothing if the manifest has moved on from that object.
func (s *Store) RenderAgain(ctx context.Context, path string, v Variant) error {
	return s.withPath(ctx, path, func(tx *pathTx) error {
		existing, err := tx.readExisting(ctx, []string{v.Key})
		if err != nil {
			return err
		}
		if existing[v.Key].outcome.Object != v.Object {
			return nil
		}
		tx.insertTask(ctx, newTask{lane: Interactive, variants: []Variant{v}, onDemand: existing[v.Key].onDemand})
		tx.announceChange()
		return nil
	})
}
