package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// uploadStore holds the uploads in progress, and the events that wait for them.
type uploadStore struct{ pool *pgxpool.Pool }

const (
	insertUpload = `INSERT INTO uploads (id, path, due_at) VALUES ($1, $2, now() + $3)`
	renewUpload  = `UPDATE uploads SET due_at = now() + $2 WHERE id = $1 AND NOT ended`
	keepEvent    = `UPDATE uploads SET event_waits = true WHERE path = $1 AND NOT ended`

	deleteUploadWithoutEvent = `DELETE FROM uploads WHERE id = $1 AND NOT event_waits`
	releaseEvent             = `UPDATE uploads SET ended = true, due_at = now() WHERE id = $1 AND NOT ended`

	claimDueUpload = `
		UPDATE uploads SET ended = true, due_at = now() + $1
		WHERE id = (SELECT id FROM uploads WHERE due_at <= now() ORDER BY due_at LIMIT 1 FOR UPDATE SKIP LOCKED)
		RETURNING id, path, event_waits`
	deleteUpload = `DELETE FROM uploads WHERE id = $1`
)

// execute runs one statement under a deadline. An error says what was being done.
func execute(ctx context.Context, pool *pgxpool.Pool, doing, statement string, args ...any) (pgconn.CommandTag, error) {
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	tag, err := pool.Exec(ctx, statement, args...)
	if err != nil {
		return tag, fmt.Errorf("%s: %w", doing, err)
	}
	return tag, nil
}

func (u uploadStore) begin(ctx context.Context, id uuid.UUID, path string, lease time.Duration) error {
	_, err := execute(ctx, u.pool, "record the upload", insertUpload, id, path, lease)
	return err
}

func (u uploadStore) renew(ctx context.Context, id uuid.UUID, lease time.Duration) error {
	_, err := execute(ctx, u.pool, "renew the upload's lease", renewUpload, id, lease)
	return err
}

// keepEvent leaves an event with the uploads to its path, and reports whether there are any.
func (u uploadStore) keepEvent(ctx context.Context, path string) (bool, error) {
	tag, err := execute(ctx, u.pool, "look for an upload in progress", keepEvent, path)
	return tag.RowsAffected() > 0, err
}

// end forgets an upload, or makes it due at once if an event waits for it.
func (u uploadStore) end(ctx context.Context, id uuid.UUID) error {
	tag, err := execute(ctx, u.pool, "end the upload", deleteUploadWithoutEvent, id)
	if err != nil || tag.RowsAffected() > 0 {
		return err
	}
	_, err = execute(ctx, u.pool, "release the upload's event", releaseEvent, id)
	return err
}

type dueUpload struct {
	id         uuid.UUID
	path       string
	eventWaits bool
}

// claimDue takes an upload that has ended or lost its lease. It comes due again unless it is removed.
func (u uploadStore) claimDue(ctx context.Context, lease time.Duration) (upload dueUpload, found bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	err = u.pool.QueryRow(ctx, claimDueUpload, lease).Scan(&upload.id, &upload.path, &upload.eventWaits)
	if errors.Is(err, pgx.ErrNoRows) {
		return dueUpload{}, false, nil
	}
	if err != nil {
		return dueUpload{}, false, fmt.Errorf("claim an ended upload: %w", err)
	}
	return upload, true, nil
}

func (u uploadStore) remove(ctx context.Context, id uuid.UUID) error {
	_, err := execute(ctx, u.pool, "forget the upload", deleteUpload, id)
	return err
}
