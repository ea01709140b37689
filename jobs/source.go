package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/storage"
)

const selectSource = `SELECT version, bytes, info, EXISTS (SELECT FROM missing_sources WHERE path = $1) FROM sources WHERE path = $1`

// scanSource leaves the version empty if the source has no row.
func scanSource(row pgx.Row, source *Source) error {
	err := row.Scan(&source.Version, &source.Bytes, &source.Info, &source.missing)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil
	}
	return err
}

// readSource returns the source as its row has it. The version is empty if there is no row.
func (tx *pathTx) readSource(ctx context.Context) (Source, error) {
	var source Source
	tx.fillSourceOnFlush(&source)
	if err := tx.flush(ctx); err != nil {
		return Source{}, fmt.Errorf("read the source's row: %w", err)
	}
	return source, nil
}

func (tx *pathTx) fillSourceOnFlush(source *Source) {
	source.Path = tx.path
	tx.Queue(selectSource, tx.path).QueryRow(func(row pgx.Row) error { return scanSource(row, source) })
}

// statUnderLock looks again once the lock is held. A look from before the lock
// may be older than the row, and acting on it would bring an old version back.
func (s *Store) statUnderLock(ctx context.Context, tx *pathTx) (storage.Info, error) {
	if tx.inGroup() {
		return storage.Info{}, errAlone // The others must not wait for the object store.
	}
	ctx, cancel := context.WithTimeout(ctx, 8*time.Second)
	defer cancel()
	return s.options.Stat(ctx, tx.path)
}

const upsertSource = `
	INSERT INTO sources (path, version, bytes) VALUES ($1, $2, $3)
	ON CONFLICT (path) DO UPDATE SET version = $2, bytes = $3, info = NULL`

// adopt brings the source's row in line with the object.
func (s *Store) adopt(ctx context.Context, tx *pathTx, known Source, object storage.Info) (Source, error) {
	if known.Version != "" && known.Version != object.Version {
		var err error
		object, err = s.statUnderLock(ctx, tx)
		if err != nil {
			return Source{}, err
		}
	}
	if known.missing {
		tx.Queue(deleteMissingMark, tx.path)
	}
	if known.Version == object.Version {
		return Source{Path: tx.path, Version: known.Version, Bytes: known.Bytes, Info: known.Info}, nil
	}
	if known.Version != "" {
		replaced := fault.New(fault.SourceChanged, "%q was replaced before this variant was rendered; submit the job again", tx.path)
		if err := tx.dropOutdatedVariants(ctx, replaced); err != nil {
			return Source{}, err
		}
	}
	tx.Queue(upsertSource, tx.path, object.Version, object.Size)
	return Source{Path: tx.path, Version: object.Version, Bytes: object.Size}, nil
}

// Refresh looks an original up and returns its current version. If it was replaced, its derivatives leave the manifest.
//
// If it is missing, the error has the code source_not_found, and the jobs that wait for it fail. Its ready
// derivatives stay, because "not found" may also mean an empty mount. MissingFor and Remove deal with them later.
func (s *Store) Refresh(ctx context.Context, path string) (Source, error) {
	known := Source{Path: path}
	if err := scanSource(s.pool.QueryRow(ctx, selectSource, path), &known); err != nil {
		return Source{}, fmt.Errorf("read the source's row: %w", err)
	}
	object, err := s.options.Stat(ctx, path)
	newlyMissing := fault.Is(err, fault.SourceNotFound) && known.Version != "" && !known.missing
	if newlyMissing {
		return s.reconcile(ctx, path, (*pathTx).markMissing)
	}
	if err != nil {
		return Source{}, err
	}
	if known.Version == "" {
		return Source{Path: path, Version: object.Version, Bytes: object.Size}, nil
	}
	if known.Version == object.Version && !known.missing {
		return known, nil
	}
	return s.reconcile(ctx, path, (*pathTx).markMissing)
}

// reconcile looks an original up while its path is locked, and brings its row in line.
// If the original is missing, it runs whenMissing, and returns the fault once that is committed.
func (s *Store) reconcile(ctx context.Context, path string, whenMissing func(*pathTx, context.Context, *Error) error) (Source, error) {
	var current Source
	var notFound *Error
	err := s.withPath(ctx, path, func(tx *pathTx) error {
		known, err := tx.readSource(ctx)
		if err != nil {
			return err
		}
		object, err := s.statUnderLock(ctx, tx)
		if fault.Is(err, fault.SourceNotFound) {
			notFound = fault.As(err)
			return whenMissing(tx, ctx, notFound)
		}
		if err != nil {
			return err
		}
		current, err = s.adopt(ctx, tx, known, object)
		return err
	})
	if err != nil {
		return Source{}, err
	}
	if notFound != nil {
		return Source{}, notFound
	}
	return current, nil
}

const selectPendingKeys = `SELECT key FROM variants WHERE source_id = (SELECT id FROM sources WHERE path = $1) AND state = 'pending'`

const deleteTasksOfSource = `DELETE FROM tasks WHERE source_id = (SELECT id FROM sources WHERE path = $1)`

// endWaitingJobs gives up a source's tasks. Jobs that wait fail for the reason, or are cancelled without one.
func (tx *pathTx) endWaitingJobs(ctx context.Context, reason *Error) error {
	waiting, err := readRows(ctx, tx, pgx.RowTo[string], selectPendingKeys, tx.path)
	if err != nil {
		return fmt.Errorf("read the pending variants: %w", err)
	}
	ends := make([]settlement, len(waiting))
	for i, key := range waiting {
		ends[i] = settlement{Key: key, State: Cancelled}
		if reason != nil {
			ends[i] = settlementOf(key, Outcome{Error: reason})
		}
	}
	tx.Queue(deleteTasksOfSource, tx.path)
	tx.settleJobs(ends)
	return nil
}

const endGraceOfGarbage = `UPDATE garbage SET outdated = false WHERE path = $1`

const retireVariants = `
	WITH gone AS (
		DELETE FROM variants WHERE source_id = (SELECT id FROM sources WHERE path = $1)
		RETURNING state, outcome
	)
	INSERT INTO garbage (object_key, path, outdated) SELECT outcome->>'object', $1, false FROM gone WHERE state = 'ready'
	ON CONFLICT DO NOTHING`

// dropVariants empties a source's manifest, and ends the jobs that wait for it.
// The objects may be deleted at once, and so may those of earlier versions.
func (tx *pathTx) dropVariants(ctx context.Context, reason *Error) error {
	if err := tx.endWaitingJobs(ctx, reason); err != nil {
		return err
	}
	tx.Queue(endGraceOfGarbage, tx.path)
	tx.Queue(retireVariants, tx.path)
	tx.announceChange()
	return nil
}

const retireOutdatedVariants = `
	WITH gone AS (
		DELETE FROM variants WHERE source_id = (SELECT id FROM sources WHERE path = $1)
		RETURNING key, state, outcome
	)
	INSERT INTO garbage (object_key, path, outdated, variant_key, sha256)
	SELECT outcome->>'object', $1, true, key, coalesce(outcome->>'sha256', '') FROM gone WHERE state = 'ready'
	ON CONFLICT DO NOTHING`

// dropOutdatedVariants is dropVariants for an original that was replaced. CollectGarbage keeps these objects for a while.
func (tx *pathTx) dropOutdatedVariants(ctx context.Context, reason *Error) error {
	if err := tx.endWaitingJobs(ctx, reason); err != nil {
		return err
	}
	tx.Queue(retireOutdatedVariants, tx.path)
	tx.announceChange()
	return nil
}

const notify = `SELECT pg_notify($1, $2)`

// announceChange tells the listening processes, at the commit, that the source's manifest has changed.
func (tx *pathTx) announceChange() {
	tx.Queue(notify, channel, sourceNotice+tx.path)
}

// Knows reports whether a job has ever been submitted for this version of a source, and it is still the current one.
func (s *Store) Knows(ctx context.Context, path, version string) (bool, error) {
	var source Source
	err := scanSource(s.pool.QueryRow(ctx, selectSource, path), &source)
	if err != nil {
		return false, fmt.Errorf("read the source's row: %w", err)
	}
	return source.Version == version && !source.missing, nil
}
