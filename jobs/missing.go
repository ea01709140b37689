package jobs

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

const (
	insertMissingMark     = `INSERT INTO missing_sources (path) SELECT path FROM sources WHERE path = $1 ON CONFLICT DO NOTHING`
	deleteMissingMark     = `DELETE FROM missing_sources WHERE path = $1`
	renewMissingMarks     = `UPDATE missing_sources SET since = now() WHERE path = ANY($1)`
	selectMissingFor      = `SELECT path FROM missing_sources WHERE since < now() - $1::interval ORDER BY since LIMIT $2`
	deleteUnreadyVariants = `DELETE FROM variants WHERE source_id = (SELECT id FROM sources WHERE path = $1) AND state <> 'ready'`
	deleteSource          = `DELETE FROM sources WHERE path = $1`
)

// markMissing fails the work that waits for an original, and keeps what is ready.
func (tx *pathTx) markMissing(ctx context.Context, reason *Error) error {
	if err := tx.endWaitingJobs(ctx, reason); err != nil {
		return err
	}
	tx.Queue(deleteUnreadyVariants, tx.path)
	tx.Queue(insertMissingMark, tx.path)
	tx.announceChange()
	return nil
}

// forgetSource removes a source's row, and moves its derivatives to the garbage.
func (tx *pathTx) forgetSource(ctx context.Context, reason *Error) error {
	if err := tx.dropVariants(ctx, reason); err != nil {
		return err
	}
	tx.Queue(deleteMissingMark, tx.path)
	tx.Queue(deleteSource, tx.path)
	return nil
}

// Remove takes the derivatives of an original that is gone out of the manifest, with no grace period.
// CollectGarbage deletes the objects. If the original is there after all, Remove does what Refresh does.
func (s *Store) Remove(ctx context.Context, path string) error {
	_, err := s.reconcile(ctx, path, (*pathTx).forgetSource)
	if fault.Is(err, fault.SourceNotFound) {
		return nil
	}
	return err
}

// MissingFor returns up to limit paths whose originals were found missing longer than age ago.
func (s *Store) MissingFor(ctx context.Context, age time.Duration, limit int) ([]string, error) {
	rows, _ := s.pool.Query(ctx, selectMissingFor, age, limit)
	paths, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, fmt.Errorf("list the missing originals: %w", err)
	}
	return paths, nil
}

// ExtendGrace counts missing originals as if they had been found missing just now.
func (s *Store) ExtendGrace(ctx context.Context, paths []string) error {
	if _, err := s.pool.Exec(ctx, renewMissingMarks, paths); err != nil {
		return fmt.Errorf("extend the grace of missing originals: %w", err)
	}
	return nil
}
