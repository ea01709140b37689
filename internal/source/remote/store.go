package remote

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	selectRemote = `SELECT etag, last_modified, checked_at FROM remotes WHERE url = $1`

	upsertRemote = `
		INSERT INTO remotes (url, etag, last_modified) VALUES ($1, $2, $3)
		ON CONFLICT (url) DO UPDATE SET etag = $2, last_modified = $3, checked_at = now(), used_at = now()`

	deleteRemote = `DELETE FROM remotes WHERE url = $1`

	// Skipping locked rows keeps two replicas from deadlocking. Whoever holds such a row is marking it too.
	updateUsed = `UPDATE remotes SET used_at = now() ` +
		`WHERE url = ANY (ARRAY(SELECT url FROM remotes WHERE url = ANY($1) FOR UPDATE SKIP LOCKED))`

	selectUnused = `
		SELECT r.url, EXISTS (
			SELECT FROM variants WHERE source_id = (SELECT id FROM sources WHERE path = '@remote/' || r.url) AND NOT on_demand
		)
		FROM remotes r WHERE used_at < now() - $1::interval ORDER BY used_at LIMIT 1000`
)

// store is the table of remote sources.
type store struct{ database *pgxpool.Pool }

// validators let a host say that a source has not changed.
type validators struct {
	etag         string
	lastModified string
}

// read returns zero values for a source that has no row.
func (s store) read(ctx context.Context, url string) (kept validators, checked time.Time, err error) {
	err = s.database.QueryRow(ctx, selectRemote, url).Scan(&kept.etag, &kept.lastModified, &checked)
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return validators{}, time.Time{}, fmt.Errorf("read a remote source's row: %w", err)
	}
	return kept, checked, nil
}

func (s store) saveChecked(ctx context.Context, url string, kept validators) error {
	if _, err := s.database.Exec(ctx, upsertRemote, url, kept.etag, kept.lastModified); err != nil {
		return fmt.Errorf("record a remote source: %w", err)
	}
	return nil
}

func (s store) delete(ctx context.Context, url string) error {
	if _, err := s.database.Exec(ctx, deleteRemote, url); err != nil {
		return fmt.Errorf("delete a remote source's row: %w", err)
	}
	return nil
}

func (s store) markUsed(ctx context.Context, urls []string) error {
	if _, err := s.database.Exec(ctx, updateUsed, urls); err != nil {
		return fmt.Errorf("record the use of remote sources: %w", err)
	}
	return nil
}

// unusedSource is one that no request has asked for lately.
type unusedSource struct {
	URL string
	// Pinned means that a job asked for one of its variants.
	Pinned bool
}

func (s store) unusedFor(ctx context.Context, age time.Duration) ([]unusedSource, error) {
	rows, _ := s.database.Query(ctx, selectUnused, age)
	unused, err := pgx.CollectRows(rows, pgx.RowToStructByPos[unusedSource])
	if err != nil {
		return nil, fmt.Errorf("list unused remote sources: %w", err)
	}
	return unused, nil
}
