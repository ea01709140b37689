// Package cleanup deletes what is no longer needed. It deletes only objects
// below the derivative prefix, so it never touches an original.
package cleanup

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/internal/backend"
	"github.com/offprint-dev/offprint/internal/config"
	"github.com/offprint-dev/offprint/internal/loop"
	"github.com/offprint-dev/offprint/internal/remote"
	"github.com/offprint-dev/offprint/jobs"
)

// Run cleans up until ctx ends. Replicas take turns.
func Run(ctx context.Context, b *backend.Backend, remotes *remote.Keeper, s config.Settings) {
	var chores sync.WaitGroup
	defer chores.Wait()
	schedule := func(name string, interval time.Duration, work func(context.Context) error) {
		chores.Go(func() {
			loop.Every(ctx, min(interval/4, time.Minute), "clean up "+name, func(ctx context.Context) error {
				if mine, err := claim(ctx, b, name, interval); !mine {
					return err
				}
				if err := b.Identity.Verify(ctx); err != nil {
					return err
				}
				return work(ctx)
			})
		})
	}
	schedule("expired", s.API.CleanupInterval, func(ctx context.Context) error {
		_, backfillErr := b.Database.Exec(ctx, `DELETE FROM backfills WHERE finished_at < now() - $1::interval`, s.API.KeepJobs)
		return errors.Join(
			backfillErr,
			b.Jobs.DeleteJobs(ctx, jobs.FromDelivery, min(s.API.KeepJobs, time.Hour)+s.API.DeliveryWait),
			b.Jobs.DeleteJobs(ctx, "", s.API.KeepJobs),
			b.Jobs.ExpireOnDemand(ctx, s.API.KeepOnDemand),
			removeMissing(ctx, b.Jobs, b.Sources, s.API.KeepMissing),
			remotes.Expire(ctx, s.API.KeepOnDemand),
			b.Jobs.CollectGarbage(ctx, b.Derivatives, "", s.API.KeepOutdated),
		)
	})
	schedule("orphans", s.API.OrphanInterval, func(ctx context.Context) error {
		deleted, err := b.Jobs.DeleteOrphans(ctx, b.Derivatives, s.DerivativePrefix)
		if deleted > 0 {
			slog.InfoContext(ctx, "deleted orphaned objects", "count", deleted)
		}
		return err
	})
}

// claim is first true one interval after the first start. A server that was
// pointed at an empty database by mistake thus does not take the whole bucket for orphans at once.
func claim(ctx context.Context, b *backend.Backend, name string, interval time.Duration) (bool, error) {
	tag, err := b.Database.Exec(ctx, `
		WITH first AS (INSERT INTO chores (name) VALUES ($1) ON CONFLICT DO NOTHING)
		UPDATE chores SET ran_at = now() WHERE name = $1 AND ran_at < now() - $2::interval`, name, interval)
	return tag.RowsAffected() == 1, err
}
