// Package cleanup deletes what is no longer needed. It deletes only objects
// below the derivative prefix, so it never touches an original.
package cleanup

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/source/remote"
	"github.com/offprint-dev/offprint/jobs"
)

type cleaner struct {
	backend  *connections.Backend
	remotes  *remote.Keeper
	settings config.Settings
}

// Run cleans up until ctx ends. Replicas take turns.
func Run(ctx context.Context, b *connections.Backend, remotes *remote.Keeper, settings config.Settings) {
	c := &cleaner{backend: b, remotes: remotes, settings: settings}
	var chores sync.WaitGroup
	chores.Go(func() {
		repeat.Every(ctx, pollInterval(settings.API.CleanupInterval), "clean up what has expired", c.deleteExpired)
	})
	chores.Go(func() {
		repeat.Every(ctx, pollInterval(settings.API.OrphanInterval), "clean up orphans", c.deleteOrphans)
	})
	chores.Go(func() {
		repeat.Every(ctx, settings.API.CleanupInterval, "record the use of remote sources", remotes.SaveUses)
	})
	chores.Wait()
}

// pollInterval is how often a replica asks whether a chore is due.
func pollInterval(choreInterval time.Duration) time.Duration {
	return min(choreInterval/4, time.Minute)
}

func (c *cleaner) deleteExpired(ctx context.Context) error {
	b, s := c.backend, c.settings.API
	due, err := claimChore(ctx, b.Database, "expired", s.CleanupInterval)
	if err != nil || !due {
		return err
	}
	if err := b.Identity.Verify(ctx); err != nil {
		return err
	}
	// A step that fails does not hold up the others.
	return errors.Join(
		deleteEndedBackfills(ctx, b.Database, s.KeepJobs),
		b.Jobs.DeleteJobs(ctx, jobs.FromDelivery, min(s.KeepJobs, time.Hour)+s.DeliveryWait),
		b.Jobs.DeleteJobs(ctx, "", s.KeepJobs),
		b.Jobs.ExpireOnDemand(ctx, s.KeepOnDemand),
		removeMissing(ctx, b.Jobs, b.Sources, s.KeepMissing),
		c.remotes.Expire(ctx, s.KeepOnDemand),
		b.Jobs.CollectGarbage(ctx, b.Derivatives, "", s.KeepOutdated),
	)
}

// deleteOrphans starts a walk when one is due, and goes on with one that a restart has cut short.
func (c *cleaner) deleteOrphans(ctx context.Context) error {
	b, prefix := c.backend, c.settings.DerivativePrefix
	due, err := claimChore(ctx, b.Database, "orphans", c.settings.API.OrphanInterval)
	if err != nil {
		return err
	}
	stalled, err := b.Jobs.OrphanWalkStalled(ctx, prefix, c.settings.Lease)
	if err != nil {
		return err
	}
	if !due && !stalled {
		return nil
	}
	if err := b.Identity.Verify(ctx); err != nil {
		return err
	}

	deleted, err := b.Jobs.WalkOrphans(ctx, b.Derivatives, prefix, c.settings.API.OrphanLimit)
	if errors.Is(err, jobs.ErrImplausibleOrphans) {
		telemetry.OrphanWalks.WithLabelValues("refused").Inc()
		slog.ErrorContext(ctx, "the walk for orphans has stopped; if this database is the right one, raise "+config.Variable("orphan-limit"),
			"error", err)
		return nil
	}
	if err != nil {
		return err
	}
	telemetry.OrphanWalks.WithLabelValues("done").Inc()
	if deleted > 0 {
		slog.InfoContext(ctx, "deleted orphaned objects", "count", deleted)
	}
	return nil
}
