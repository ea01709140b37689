// Package loop repeats background work until a context ends.
package loop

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

// Every runs work with a pause between rounds. It logs an outage once, not once a round.
func Every(ctx context.Context, pause time.Duration, what string, work func(context.Context) error) {
	var reported time.Time
	for running := true; running; running = Pause(ctx, pause) {
		switch err := work(ctx); {
		case err == nil:
			reported = time.Time{}
		case ctx.Err() == nil && time.Since(reported) > time.Minute:
			slog.WarnContext(ctx, "cannot "+what+"; trying again", "error", err)
			reported = time.Now()
		}
	}
}

// Until repeats try until it reports that it is done, and returns its error then, or that of ctx.
func Until(ctx context.Context, what string, try func(context.Context) (done bool, err error)) error {
	var reported time.Time
	for pause := 50 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		done, err := try(ctx)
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
	}
}
