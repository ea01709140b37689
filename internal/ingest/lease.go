package ingest

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/internal/base/repeat"
)

// keepRenewing renews a lease in the background, so that no slow step loses it. Once stop has returned, no renewal follows.
func keepRenewing(ctx context.Context, lease time.Duration, renew func(context.Context) error) (stop func()) {
	wanted, cancel := context.WithCancel(ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for repeat.Pause(wanted, lease/3) {
			// A statement that stop cut short could still take effect after it, so stop waits for this one.
			attempt, cancelAttempt := context.WithTimeout(ctx, lease/3)
			err := renew(attempt)
			cancelAttempt()
			if err != nil && ctx.Err() == nil {
				slog.WarnContext(ctx, "cannot renew a lease", "error", err)
			}
		}
	})
	return func() {
		cancel()
		renewing.Wait()
	}
}
