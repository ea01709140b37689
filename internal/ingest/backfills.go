package ingest

import (
	"context"
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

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
	if err := s.backfills.insert(ctx, id, request); err != nil {
		return client.Backfill{}, err
	}
	return s.backfills.get(ctx, id)
}

// Backfills returns the latest hundred.
func (s *Service) Backfills(ctx context.Context) ([]client.Backfill, error) {
	return s.backfills.latest(ctx)
}

// Backfill returns one backfill's progress.
func (s *Service) Backfill(ctx context.Context, id string) (client.Backfill, error) {
	return s.backfills.get(ctx, id)
}

// BackfillFailures returns up to limit of a backfill's failures, by path. The cursor is the NextCursor of the page before.
func (s *Service) BackfillFailures(ctx context.Context, id, cursor string, limit int) (client.BackfillFailureList, error) {
	after, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil || !utf8.Valid(after) || !isPlain(string(after)) {
		return client.BackfillFailureList{}, fault.New(fault.InvalidValue, "cursor: it must be the next_cursor of the page before")
	}
	backfill, err := s.backfills.get(ctx, id)
	if err != nil {
		return client.BackfillFailureList{}, err
	}
	failures, err := s.failures.list(ctx, backfill.ID, string(after), limit+1) // One more shows whether another page follows.
	if err != nil {
		return client.BackfillFailureList{}, err
	}
	if len(failures) <= limit {
		return client.BackfillFailureList{Failures: failures}, nil
	}
	last := failures[limit-1].Path
	return client.BackfillFailureList{Failures: failures[:limit], NextCursor: base64.RawURLEncoding.EncodeToString([]byte(last))}, nil
}

// CancelBackfill stops the walk. The jobs that it has started go on.
func (s *Service) CancelBackfill(ctx context.Context, id string) (client.Backfill, error) {
	if err := s.backfills.cancel(ctx, id); err != nil {
		return client.Backfill{}, err
	}
	return s.backfills.get(ctx, id)
}
