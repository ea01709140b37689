// Package connections connects a process to PostgreSQL, NATS and the object store.
package connections

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/nats-io/nats.go"
	"golang.org/x/sync/semaphore"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/source/deferred"
	"github.com/offprint-dev/offprint/internal/source/identity"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/migrations"
)

// Backend is everything that holds state. Only the packages of app see it whole: they hand each part what it uses.
type Backend struct {
	*Buckets
	Database  *pgxpool.Pool
	NATS      *nats.Conn
	Queue     *jobs.Queue
	Jobs      *jobs.Store
	Originals *originals.Resolver
	Identity  *identity.Guard

	preparing *semaphore.Weighted // a lock whose wait ends with the caller's context
	prepared  bool
}

// Open checks the settings, and needs no service to be up: every connection is made, and made again, on demand.
func Open(ctx context.Context, settings config.Shared, natsOptions ...nats.Option) (*Backend, error) {
	buckets, err := OpenBuckets(settings)
	if err != nil {
		return nil, err
	}
	database, err := OpenDatabase(ctx, settings)
	if err != nil {
		buckets.Close()
		return nil, err
	}
	conn, queue, err := openQueue(settings.NATS, natsOptions)
	if err != nil {
		database.Close()
		buckets.Close()
		return nil, err
	}

	resolver := buckets.Resolver()
	store := jobs.NewStore(database, queue, jobs.Options{
		Stat:     resolver.Stat,
		Expand:   deferred.Expand,
		Attempts: settings.Attempts,
		Lease:    settings.Lease,
	})
	return &Backend{
		Buckets:   buckets,
		Database:  database,
		NATS:      conn,
		Queue:     queue,
		Jobs:      store,
		Originals: resolver,
		Identity:  identity.NewGuard(database, resolver, buckets.Derivatives, settings),
		preparing: semaphore.NewWeighted(1),
	}, nil
}

func openQueue(settings config.NATS, options []nats.Option) (*nats.Conn, *jobs.Queue, error) {
	conn, err := ConnectNATS(settings, append(keepTrying(), options...)...)
	if err != nil {
		return nil, nil, err
	}
	queue, err := jobs.NewQueue(conn, settings.Name, settings.Replicas)
	if err != nil {
		conn.Close()
		return nil, nil, fmt.Errorf("open the queue: %w", err)
	}
	return conn, queue, nil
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

// PingDatabase reports whether PostgreSQL answers, and takes writes.
func (b *Backend) PingDatabase(ctx context.Context) error { return b.Database.Ping(ctx) }

// Close ends every connection.
func (b *Backend) Close() {
	b.NATS.Close()
	b.Database.Close()
	b.Buckets.Close()
}
