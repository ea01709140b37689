package ingest

import (
	"context"
	"errors"
	"strings"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/fault"
)

// pendingJobs counts the unfinished jobs of the backfill b, and of any other over the same paths.
const pendingJobs = `(SELECT count(*) FROM jobs WHERE b.state = 'running' AND state IN ('queued', 'running') AND origin = 'backfill' AND starts_with(path, b.prefix))`

const selectBackfills = `SELECT id::text, state, prefix, query, dialect, scanned, submitted, skipped, ` + pendingJobs + `, created_at, finished_at FROM backfills b`

// StartBackfill commits a backfill, which any API then walks.
func (s *Service) StartBackfill(ctx context.Context, request client.BackfillRequest) (client.Backfill, error) {
	request.Prefix = strings.TrimPrefix(request.Prefix, "/")
	if len(request.Prefix) > 1024 || !isPlain(request.Prefix) {
		return client.Backfill{}, fault.New(fault.InvalidValue, "prefix: it must be one line of at most 1024 bytes")
	}
	if request.Query != "" || request.Dialect != "" {
		if _, err := s.checkQuery(ctx, request.Dialect, request.Query); err != nil {
			return client.Backfill{}, err
		}
	}
	id := uuid.Must(uuid.NewV7()).String()
	_, err := s.backend.Database.Exec(ctx, `INSERT INTO backfills (id, prefix, query, dialect, state) VALUES ($1, $2, $3, $4, 'running')`,
		id, request.Prefix, request.Query, request.Dialect)
	if err != nil {
		return client.Backfill{}, err
	}
	return s.Backfill(ctx, id)
}

// Backfills returns the latest hundred.
func (s *Service) Backfills(ctx context.Context) ([]client.Backfill, error) {
	rows, _ := s.backend.Database.Query(ctx, selectBackfills+` ORDER BY b.id DESC LIMIT 100`)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[client.Backfill])
}

// Backfill returns one backfill's progress.
func (s *Service) Backfill(ctx context.Context, id string) (client.Backfill, error) {
	parsed, _ := uuid.Parse(id)
	rows, _ := s.backend.Database.Query(ctx, selectBackfills+` WHERE b.id = $1`, parsed)
	backfill, err := pgx.CollectOneRow(rows, pgx.RowToStructByPos[client.Backfill])
	if errors.Is(err, pgx.ErrNoRows) {
		err = fault.New(fault.NotFound, "there is no backfill %.60q", id)
	}
	return backfill, err
}

// CancelBackfill stops the walk. The jobs that it has started go on.
func (s *Service) CancelBackfill(ctx context.Context, id string) (client.Backfill, error) {
	parsed, _ := uuid.Parse(id)
	if _, err := s.backend.Database.Exec(ctx, `UPDATE backfills SET state = 'cancelled', finished_at = now() WHERE id = $1 AND state = 'running'`, parsed); err != nil {
		return client.Backfill{}, err
	}
	return s.Backfill(ctx, id)
}
