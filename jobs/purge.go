package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
)

// PrefixPurge is a purge of every source below a prefix. It is in the database until it has reached the end.
type PrefixPurge struct {
	id     uuid.UUID
	prefix string
	cursor string
}

// purgePage is small, because progress is saved after each.
const purgePage = 100

// StartPrefixPurge commits a purge. From then on it will reach its end, even if this process does not.
func (s *Store) StartPrefixPurge(ctx context.Context, prefix string) (*PrefixPurge, error) {
	purge := &PrefixPurge{id: uuid.New(), prefix: prefix}
	if _, err := s.pool.Exec(ctx, insertPurge, purge.id, prefix); err != nil {
		return nil, fmt.Errorf("record a purge: %w", err)
	}
	return purge, nil
}

// ClaimStalledPurge returns a purge that has made no progress for the given time, or nil.
func (s *Store) ClaimStalledPurge(ctx context.Context, idle time.Duration) (*PrefixPurge, error) {
	purge := &PrefixPurge{}
	err := s.pool.QueryRow(ctx, claimStalledPurge, idle).Scan(&purge.id, &purge.prefix, &purge.cursor)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("look for an unfinished purge: %w", err)
	}
	return purge, nil
}

// RunPrefixPurge calls purgeOne for each source that the purge has yet to reach. Two processes may run one purge at once.
func (s *Store) RunPrefixPurge(ctx context.Context, purge *PrefixPurge, purgeOne func(ctx context.Context, path string) error) error {
	for {
		paths, err := s.Paths(ctx, purge.prefix, purge.cursor, purgePage)
		if err != nil {
			return fmt.Errorf("list the sources to purge: %w", err)
		}
		if len(paths) == 0 {
			break
		}
		for _, path := range paths {
			if err := purgeOne(ctx, path); err != nil {
				return err
			}
		}
		err = s.pool.QueryRow(ctx, savePurge, purge.id, paths[len(paths)-1]).Scan(&purge.cursor)
		if errors.Is(err, pgx.ErrNoRows) { // the other process has reached the end
			return nil
		}
		if err != nil {
			return fmt.Errorf("save the progress of a purge: %w", err)
		}
	}
	if _, err := s.pool.Exec(ctx, deletePurge, purge.id); err != nil {
		return fmt.Errorf("end a purge: %w", err)
	}
	return nil
}

const (
	insertPurge = `INSERT INTO purges (id, prefix) VALUES ($1, $2)`
	savePurge   = `UPDATE purges SET cursor = greatest(cursor COLLATE "C", $2), saved_at = now() WHERE id = $1 RETURNING cursor`
	deletePurge = `DELETE FROM purges WHERE id = $1`

	claimStalledPurge = `
		UPDATE purges SET saved_at = now()
		WHERE id = (SELECT id FROM purges WHERE saved_at < now() - $1::interval ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED)
		RETURNING id, prefix, cursor`
)
