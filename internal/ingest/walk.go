package ingest

import (
	"context"
	"errors"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/loop"
	"github.com/offprint-dev/offprint/internal/origin"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// A walk is one replica's turn at a backfill. The row's cursor fences it: if
// another replica has moved the cursor, or the backfill was cancelled, it stops.
type walk struct {
	*Service
	id string
	client.BackfillRequest
	presets []client.Preset

	saved, cursor      string
	savedAt            time.Time
	submitted, skipped int
}

var errWalkOver = errors.New("the backfill has ended, or gone to another replica")

// turnLength lets backfills take turns, and presets that were edited take effect.
const turnLength = time.Minute

// WalkBackfills works on the running backfills until ctx ends.
func (s *Service) WalkBackfills(ctx context.Context) {
	loop.Every(ctx, 500*time.Millisecond, "go on with a backfill", func(ctx context.Context) error {
		w := &walk{Service: s, savedAt: time.Now()}
		err := s.backend.Database.QueryRow(ctx, `
			UPDATE backfills SET due_at = now() + $1 WHERE id = (
				SELECT id FROM backfills WHERE state = 'running' AND due_at <= now() ORDER BY due_at LIMIT 1 FOR UPDATE SKIP LOCKED)
			RETURNING id, prefix, query, dialect, cursor`, s.settings.Lease).Scan(&w.id, &w.Prefix, &w.Query, &w.Dialect, &w.cursor)
		if err == nil {
			w.saved = w.cursor
			err = w.takeTurn(ctx)
		}
		if errors.Is(err, pgx.ErrNoRows) || errors.Is(err, errWalkOver) {
			return nil
		}
		return err
	})
}

func (w *walk) takeTurn(ctx context.Context) error {
	reachedEnd, err := w.visitSome(ctx)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second) // progress is saved at shutdown too
	defer cancel()
	if errors.Is(err, errWalkOver) {
		return err
	}
	if err := errors.Join(err, w.save(ctx, 0)); err != nil || !reachedEnd {
		return err
	}
	_, err = w.backend.Database.Exec(ctx, `
		UPDATE backfills b SET state = 'succeeded', finished_at = now() WHERE id = $1 AND state = 'running' AND `+pendingJobs+` = 0`, w.id)
	return err
}

func (w *walk) visitSome(ctx context.Context) (reachedEnd bool, err error) {
	w.presets = []client.Preset{{Name: "backfill", Match: "**", Query: w.Query, Dialect: w.Dialect}}
	if w.Query == "" {
		if w.presets, err = w.Presets(ctx); err != nil {
			return false, err
		}
	}
	start := time.Now()
	for object, err := range w.backend.Sources.List(ctx, w.Prefix, w.cursor) {
		if err != nil {
			return false, err
		}
		if !utf8.ValidString(object.Key) || w.backend.Origins.IsDerivative(w.settings.SourceBucket, object.Key) {
			continue
		}
		switch err := w.visit(ctx, object); {
		case err == nil:
			w.submitted++
		case isFinal(err) || errors.Is(err, jobs.ErrNothingToDo):
			w.skipped++
		default:
			return false, err
		}
		w.cursor = object.Key
		if err := w.saveNowAndThen(ctx); err != nil || time.Since(start) > turnLength {
			return false, err
		}
	}
	return true, nil
}

func (w *walk) visit(ctx context.Context, object storage.Info) (err error) {
	var wanted dialect.Request
	if err = origin.CheckKey(object.Key); err == nil {
		wanted, err = w.matching(ctx, w.presets, object.Key)
	}
	if err == nil {
		err = w.checkWorthAJob(ctx, wanted, object.Version)
	}
	for err == nil && w.gate.AdmitBackground(ctx) != nil {
		loop.Pause(ctx, 100*time.Millisecond)
		err = errors.Join(ctx.Err(), w.saveNowAndThen(ctx))
	}
	if err == nil {
		_, err = w.submit(ctx, wanted, jobs.Request{Origin: jobs.FromBackfill, OnlyIfMissing: true})
	}
	return err
}

func (w *walk) saveNowAndThen(ctx context.Context) error {
	if time.Since(w.savedAt) < 300*time.Millisecond {
		return nil
	}
	return w.save(ctx, w.settings.Lease)
}

// save records progress, and holds the backfill for a further while.
func (w *walk) save(ctx context.Context, hold time.Duration) error {
	tag, err := w.backend.Database.Exec(ctx, `
		UPDATE backfills SET cursor = $3, submitted = submitted + $4, skipped = skipped + $5, scanned = scanned + $4 + $5, due_at = now() + $6
		WHERE id = $1 AND cursor = $2 AND state = 'running'`, w.id, w.saved, w.cursor, w.submitted, w.skipped, hold)
	if err != nil {
		return err
	}
	if tag.RowsAffected() == 0 {
		return errWalkOver
	}
	w.saved, w.savedAt, w.submitted, w.skipped = w.cursor, time.Now(), 0, 0
	return nil
}
