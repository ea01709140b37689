// Package connections connects a process to PostgreSQL, NATS and the object store.
package connections

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/nats-io/nats.go"
	"golang.org/x/sync/semaphore"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/source/identity"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/migrations"
)

// Backend is everything that holds state.
type Backend struct {
	*Buckets
	Database *pgxpool.Pool
	NATS     *nats.Conn
	Queue    *jobs.Queue
	Jobs     *jobs.Store
	Origins  *originals.Resolver
	Identity *identity.Guard

	preparing *semaphore.Weighted // a lock whose wait ends with the caller's context
	prepared  bool
}

// Open checks the settings, and needs no service to be up: every connection is made, and made again, on demand.
func Open(ctx context.Context, s config.Shared, natsOptions ...nats.Option) (b *Backend, err error) {
	b = &Backend{preparing: semaphore.NewWeighted(1)}
	if b.Buckets, err = OpenBuckets(s); err != nil {
		return nil, err
	}
	if b.Database, err = OpenDatabase(ctx, s); err == nil {
		b.NATS, err = ConnectNATS(s.NATS, append(keepTrying(), natsOptions...)...)
	}
	if err == nil {
		b.Queue, err = jobs.NewQueue(b.NATS, s.NATS.Name, s.NATS.Replicas)
	}
	if err != nil {
		b.Close()
		return nil, err
	}
	b.Origins = b.Resolver()
	b.Identity = identity.NewGuard(b.Database, b.Origins, b.Derivatives, s)
	b.Jobs = jobs.NewStore(b.Database, b.Queue, jobs.Options{Stat: b.Origins.Stat, Expand: dialect.Expand, Attempts: s.Attempts, Lease: s.Lease})
	return b, nil
}

// Prepare waits for PostgreSQL and the store, migrates the one and creates the buckets in the other.
// It goes on waiting while the two do not belong together. In serve, the API and the worker share one run of it.
func (b *Backend) Prepare(ctx context.Context) error {
	if err := b.preparing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer b.preparing.Release(1)
	if b.prepared {
		return nil
	}
	if err := b.prepare(ctx); err != nil {
		return err
	}
	b.prepared = true
	return nil
}

func (b *Backend) prepare(ctx context.Context) error {
	err := repeat.Until(ctx, "prepare the database of "+config.Variable("database-url"), func(ctx context.Context) (bool, error) {
		err := migrations.Apply(ctx, b.Database)
		final := errors.Is(err, migrations.ErrNewerSchema) || errors.Is(err, migrations.ErrEncoding)
		return err == nil || final, err
	})
	if err != nil {
		return err
	}
	if b.NATS.IsConnected() {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		_ = b.Queue.Create(ctx) // jobs are accepted without it, and workers keep trying
	}
	return repeat.Until(ctx, "prepare the object store", func(ctx context.Context) (bool, error) {
		err := b.prepareStore(ctx)
		return err == nil, err
	})
}

func (b *Backend) prepareStore(ctx context.Context) error {
	creating, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	if err := b.Identity.CheckNames(creating); err != nil {
		return err
	}
	if err := b.create(creating); err != nil {
		return config.Errorf("s3-endpoint", "%w", err)
	}
	return b.Identity.Verify(ctx)
}

// Close ends every connection.
func (b *Backend) Close() {
	if b.NATS != nil {
		b.NATS.Close()
	}
	if b.Database != nil {
		b.Database.Close()
	}
	b.Buckets.Close()
}
