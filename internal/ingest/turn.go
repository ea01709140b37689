package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/repeat"
)

const (
	// turnLength lets backfills take turns, and presets that were edited take effect.
	turnLength = time.Minute
	// longestStall is how long a backfill waits out an outage before it fails.
	longestStall = time.Hour
	stallPause   = time.Second
	pollPause    = 500 * time.Millisecond
	collectPause = 2 * time.Second
)

// WalkBackfills works on the running backfills, and on the events that have waited for an upload, until ctx ends.
func (s *Service) WalkBackfills(ctx context.Context) {
	var loops sync.WaitGroup
	loops.Go(func() { repeat.Every(ctx, pollPause, "go on with a backfill", s.takeTurn) })
	loops.Go(func() {
		repeat.Every(ctx, pollPause, "act on an event that waited for an upload", s.actOnWaitingEvents)
	})
	loops.Go(func() { repeat.Every(ctx, collectPause, "count the failures of backfills", s.failures.collectAll) })
	loops.Go(func() {
		repeat.Every(ctx, s.settings.API.CleanupInterval, "delete old failures of backfills", func(ctx context.Context) error {
			return s.failures.deleteOlderThan(ctx, s.settings.API.KeepJobs)
		})
	})
	loops.Wait()
}

// takeTurn walks a backfill for a while, if one is due.
func (s *Service) takeTurn(ctx context.Context) error {
	lease := s.settings.Lease
	claimed, found, err := s.backfills.claimDue(ctx, lease)
	if err != nil || !found {
		return err
	}
	w := newWalk(s, claimed)

	// The lease is renewed whatever the walk does, so a store that hangs needs a deadline.
	walking, cancel := context.WithTimeout(ctx, 3*turnLength)
	defer cancel()
	stopRenewing := keepRenewing(walking, lease, func(ctx context.Context) error { return s.backfills.renew(ctx, claimed.id, lease) })
	walkErr := w.run(walking)
	stopRenewing()
	if walkErr != nil && ctx.Err() != nil {
		walkErr = errTurnOver
	}

	ending, cancelEnding := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second) // progress is saved at shutdown too
	defer cancelEnding()
	if err := w.endTurn(ending, walkErr); err != nil && !errors.Is(err, errWalkOver) {
		return fmt.Errorf("backfill %s: %w", claimed.id, err)
	}
	return nil
}

// endTurn records how a turn ended. Without an error, the walk has reached the end.
func (w *walk) endTurn(ctx context.Context, walkErr error) error {
	if errors.Is(walkErr, errWalkOver) {
		return walkErr
	}
	if err := w.save(ctx); err != nil {
		return err
	}
	switch {
	case walkErr == nil:
		if err := w.backfills.release(ctx, w.claim); err != nil {
			return err
		}
		if err := w.failures.collect(ctx, w.id); err != nil {
			return err
		}
		return w.backfills.finish(ctx, w.id)
	case errors.Is(walkErr, errTurnOver):
		return w.backfills.release(ctx, w.claim)
	case isFinal(walkErr):
		return w.fail(ctx, fault.As(walkErr), walkErr)
	}

	// The error itself stays in the log, since it names hosts and users.
	const outage = "an outage keeps the backfill from %s; the server's log has the cause"
	if w.stalledFor > longestStall {
		return w.fail(ctx, fault.New(fault.Unavailable, "for over an hour "+outage+". Mend it, and start a new backfill", w.doing), walkErr)
	}
	return errors.Join(walkErr, w.backfills.stall(ctx, w.claim, fault.New(fault.Unavailable, outage, w.doing), stallPause))
}

func (w *walk) fail(ctx context.Context, shown *fault.Error, cause error) error {
	slog.ErrorContext(ctx, "a backfill has failed", "backfill_id", w.id, "error", cause)
	return w.backfills.fail(ctx, w.claim, shown)
}
