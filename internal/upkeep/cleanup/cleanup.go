// Package cleanup deletes what is no longer needed. It deletes only objects
// below the derivative prefix, so it never touches an original.
package cleanup

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/source/identity"
	"github.com/offprint-dev/offprint/internal/source/remote"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// Dependencies are what clean-up uses.
type Dependencies struct {
	Database    *pgxpool.Pool
	Jobs        *jobs.Store
	Sources     storage.Bucket
	Derivatives storage.Bucket
	Identity    *identity.Guard
	Remotes     *remote.Keeper
}

// Cleaner does the chores of one replica.
type Cleaner struct {
	Dependencies
	settings config.Settings
}

// New makes no request.
func New(settings config.Settings, dependencies Dependencies) *Cleaner {
	return &Cleaner{Dependencies: dependencies, settings: settings}
}

// Run cleans up until ctx ends. Replicas take turns.
func (c *Cleaner) Run(ctx context.Context) {
	s := c.settings.API
	var chores sync.WaitGroup
	chores.Go(func() {
		repeat.Every(ctx, pollInterval(s.CleanupInterval), "clean up what has expired", c.deleteExpired)
	})
	chores.Go(func() { repeat.Every(ctx, pollInterval(s.OrphanInterval), "clean up orphans", c.deleteOrphans) })
	chores.Go(func() { repeat.Every(ctx, s.CleanupInterval, "record the use of remote sources", c.Remotes.SaveUses) })
	chores.Wait()
}

// pollInterval is how often a replica asks whether a chore is due.
func pollInterval(choreInterval time.Duration) time.Duration {
	return min(choreInterval/4, time.Minute)
}

func (c *Cleaner) deleteExpired(ctx context.Context) error {
	s := c.settings.API
	due, err := claimChore(ctx, c.Database, "expired", s.CleanupInterval)
	if err != nil || !due {
		return err
	}
	if err := c.Identity.Verify(ctx); err != nil {
		return err
	}
	// A step that fails does not hold up the others.
	return errors.Join(
		deleteEndedBackfills(ctx, c.Database, s.KeepJobs),
		c.Jobs.DeleteJobs(ctx, jobs.FromDelivery, min(s.KeepJobs, time.Hour)+s.DeliveryWait),
		c.Jobs.DeleteJobs(ctx, "", s.KeepJobs),
		c.Jobs.ExpireOnDemand(ctx, s.KeepOnDemand),
		removeMissing(ctx, c.Jobs, c.Sources, s.KeepMissing),
		c.Remotes.Expire(ctx, s.KeepOnDemand),
		c.Jobs.CollectGarbage(ctx, c.Derivatives, "", s.KeepOutdated),
	)
}

// deleteOrphans starts a walk when one is due, and goes on with one that a restart has cut short.
func (c *Cleaner) deleteOrphans(ctx context.Context) error {
	prefix := c.settings.DerivativePrefix
	due, err := claimChore(ctx, c.Database, "orphans", c.settings.API.OrphanInterval)
	if err != nil {
		return err
	}
	stalled, err := c.Jobs.OrphanWalkStalled(ctx, prefix, c.settings.Lease)
	if err != nil {
		return err
	}
	if !due && !stalled {
		return nil
	}
	if err := c.Identity.Verify(ctx); err != nil {
		return err
	}

	deleted, err := c.Jobs.WalkOrphans(ctx, c.Derivatives, prefix, c.settings.API.OrphanLimit)
	if errors.Is(err, jobs.ErrImplausibleOrphans) {
		telemetry.OrphanWalks.WithLabelValues("refused").Inc()
		slog.ErrorContext(ctx, "the walk for orphans has stopped; if this is the right database, raise "+config.Variable("orphan-limit"),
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
