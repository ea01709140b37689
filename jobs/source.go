package jobs

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/fault"
	"github.com/offprint-dev/offprint/storage"
)

const selectSource = `SELECT version, bytes, info FROM sources WHERE path = $1`

// scanSource leaves the version empty if the source has no row.
func scanSource(row pgx.Row, source *Source) error {
	if err := row.Scan(&source.Version, &source.Bytes, &source.Info); !errors.Is(err, pgx.ErrNoRows) {
		return err
	}
	return nil
}

func (tx *pathTx) queueSource() *Source {
	source := &Source{Path: tx.path}
	tx.Queue(selectSource, tx.path).QueryRow(func(row pgx.Row) error { return scanSource(row, source) })
	return source
}

// statUnderLock looks again once the lock is held. A look from before the lock
// may be older than the row, and acting on it would bring an old version back.
func (s *Store) statUnderLock(ctx context.Context, tx *pathTx) (storage.Info, error) {
	ctx, cancel := context.WithTimeout(ctx, 8*time.Second)
	defer cancel()
	return s.options.Stat(ctx, tx.path)
}

// adopt brings the source's row in line with the object.
func (s *Store) adopt(ctx context.Context, tx *pathTx, known *Source, object storage.Info) (Source, error) {
	if known.Version != "" && known.Version != object.Version {
		var err error
		if object, err = s.statUnderLock(ctx, tx); err != nil {
			return Source{}, err
		}
	}
	if known.Version == object.Version {
		return *known, nil
	}
	if known.Version != "" {
		replaced := fault.New(fault.SourceChanged, "%q was replaced before this variant was rendered; submit the job again", tx.path)
		if err := tx.dropVariants(ctx, replaced, true); err != nil {
			return Source{}, err
		}
	}
	tx.Queue(`
		INSERT INTO sources (path, version, bytes) VALUES ($1, $2, $3)
		ON CONFLICT (path) DO UPDATE SET version = $2, bytes = $3, info = NULL`, tx.path, object.Version, object.Size)
	return Source{Path: tx.path, Version: object.Version, Bytes: object.Size}, nil
}

// Refresh looks an original up and returns its current version. If it was
// replaced or deleted, its derivatives leave the manifest.
func (s *Store) Refresh(ctx context.Context, path string) (Source, error) {
	source := Source{Path: path}
	if err := scanSource(s.pool.QueryRow(ctx, selectSource, path), &source); err != nil {
		return Source{}, err
	}
	object, statErr := s.options.Stat(ctx, path)
	switch {
	case statErr != nil && (source.Version == "" || !fault.Is(statErr, fault.SourceNotFound)):
		return Source{}, statErr
	case source.Version == "" || source.Version == object.Version:
		source.Version, source.Bytes = object.Version, object.Size
		return source, nil
	}
	err := s.withPath(ctx, path, func(tx *pathTx) (err error) {
		known := tx.queueSource()
		if err := tx.flush(ctx); err != nil {
			return err
		}
		if object, statErr = s.statUnderLock(ctx, tx); statErr == nil {
			source, err = s.adopt(ctx, tx, known, object)
			return err
		}
		if !fault.Is(statErr, fault.SourceNotFound) {
			return statErr
		}
		err = tx.dropVariants(ctx, fault.As(statErr), false)
		tx.Queue(`DELETE FROM sources WHERE path = $1`, path)
		return err
	})
	return source, errors.Join(err, statErr)
}

// dropVariants empties a source's manifest. Jobs that wait fail for the reason, or are cancelled without one.
func (tx *pathTx) dropVariants(ctx context.Context, reason *Error, outdated bool) error {
	var waiting []string
	collect(tx.Queue(`SELECT key FROM variants WHERE source_id = `+sourceID+` AND state = 'pending'`, tx.path), &waiting, pgx.RowTo[string])
	if err := tx.flush(ctx); err != nil {
		return err
	}
	ends := make([]settlement, len(waiting))
	for i, key := range waiting {
		ends[i] = settlement{Key: key, State: Cancelled}
		if reason != nil {
			ends[i] = settlementOf(key, Outcome{Error: reason})
		}
	}
	tx.Queue(`DELETE FROM tasks WHERE source_id = `+sourceID, tx.path)
	tx.settleJobs(ends)
	if !outdated {
		tx.Queue(`UPDATE garbage SET outdated = false WHERE path = $1`, tx.path)
	}
	tx.retire(outdated, `true`)
	return nil
}

// retire moves the variants that meet a condition from the manifest to the garbage.
// The condition's own parameters start at $3.
func (tx *pathTx) retire(outdated bool, condition string, args ...any) {
	tx.Queue(`
		WITH gone AS (DELETE FROM variants WHERE source_id = `+sourceID+` AND `+condition+` RETURNING state, outcome)
		INSERT INTO garbage (object_key, path, outdated) SELECT outcome->>'object', $1, $2 FROM gone WHERE state = 'ready'
		ON CONFLICT DO NOTHING`, append([]any{tx.path, outdated}, args...)...)
	tx.announceChange()
}

func (tx *pathTx) announceChange() {
	tx.Queue(`SELECT pg_notify($1, $2)`, channel, sourceNotice+tx.path)
}

// Knows reports whether a job has ever been submitted for this version of a source, and it is still the current one.
func (s *Store) Knows(ctx context.Context, path, version string) (bool, error) {
	var source Source
	err := scanSource(s.pool.QueryRow(ctx, selectSource, path), &source)
	return source.Version == version, err
}
