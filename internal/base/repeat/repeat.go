// Package repeat repeats background work until a context ends.
package repeat

import (
	"context"
	"log/slog"
	"time"
)

// Pause waits, and reports false if ctx ended first.
func Pause(ctx context.Context, wait time.Duration) bool {
	timer := time.NewTimer(wait)
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return false
	case <-timer.C:
		return ctx.Err() == nil
	}
}

// Every runs work with a pause between rounds. It logs an outage once a minute, not once a round.
// A round that panics counts as one that failed.
func Every(ctx context.Context, pause time.Duration, what string, work func(context.Context) error) {
	var reported time.Time
	for {
		err := Guard(ctx, what, work)
		if err == nil {
			reported = time.Time{} // The outage is over, so the next one is logged at once.
		} else if ctx.Err() == nil && time.Since(reported) > time.Minute {
			slog.WarnContext(ctx, "cannot "+what+"; trying again", "error", err)
			reported = time.Now()
		}
		if !Pause(ctx, pause) {
			return
		}
	}
}

// Until repeats try until it reports that it is done, and returns its error then, or that of ctx.
// A try that panics is not done.
func Until(ctx context.Context, what string, try func(context.Context) (done bool, err error)) error {
	var reported time.Time
	pause := 50 * time.Millisecond
	for {
		done := false
		err := Guard(ctx, what, func(ctx context.Context) (err error) {
			done, err = try(ctx)
			return err
		})
		if done {
			return err
		}
		if ctx.Err() == nil && time.Since(reported) > 15*time.Second {
			slog.WarnContext(ctx, "cannot "+what+" yet; trying again", "error", err)
			reported = time.Now()
		}
		if !Pause(ctx, pause) {
			return ctx.Err()
		}
		pause = min(2*pause, time.Second)
	}
}
