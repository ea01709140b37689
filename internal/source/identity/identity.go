// Package identity ties a database to its object stores, so that a process with a wrong setting can do no harm.
//
// The database records an id and the names of the buckets. A marker below the derivative prefix holds the same id.
// The endpoint is not recorded, since processes may reach one store by different URLs; the marker vouches for it.
// Nothing is written to the source bucket, which may be read-only.
package identity

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/storage"
)

const (
	verifyTimeout = 20 * time.Second
	watchInterval = 5 * time.Second
)

// Originals looks up the original of a source path.
type Originals interface {
	Stat(ctx context.Context, path string) (storage.Info, error)
}

// Guard compares one process's stores with the deployment's identity. It is safe for concurrent use.
type Guard struct {
	database    *pgxpool.Pool
	originals   Originals
	derivatives storage.Bucket
	stores      stores
	adoptCode   string

	mismatch atomic.Pointer[MismatchError]
}

// stores is what the settings say of the object store.
type stores struct {
	usesS3           bool
	sourceBucket     string
	derivativeBucket string
	derivativePrefix string
}

// NewGuard makes no request.
func NewGuard(database *pgxpool.Pool, originals Originals, derivatives storage.Bucket, settings config.Shared) *Guard {
	return &Guard{
		database:    database,
		originals:   originals,
		derivatives: derivatives,
		adoptCode:   settings.AdoptStores,
		stores: stores{
			usesS3:           settings.S3.Endpoint != "",
			sourceBucket:     settings.SourceBucket,
			derivativeBucket: settings.DerivativeBucket,
			derivativePrefix: settings.DerivativePrefix,
		},
	}
}

// Mismatch returns the *MismatchError of the latest check, or nil. It makes no request.
func (g *Guard) Mismatch() error {
	if mismatch := g.mismatch.Load(); mismatch != nil {
		return mismatch
	}
	return nil
}

// CheckNames compares the settings with the database alone. Call it before buckets are created, so that a misspelt one is not.
func (g *Guard) CheckNames(ctx context.Context) error {
	recorded, err := readDeployment(ctx, g.database)
	if err != nil {
		return err
	}
	mismatch := g.compareNames(recorded)
	if mismatch == nil || mismatch.AdoptCode == g.adoptCode {
		return nil
	}
	g.mismatch.Store(mismatch)
	return mismatch
}

// Inspect reports what Verify would, and changes nothing.
func (g *Guard) Inspect(ctx context.Context) error {
	_, err := g.decide(ctx, g.database)
	return err
}

// Verify returns a *MismatchError if the stores are not this database's, and any other error for an outage.
// A database without an identity gets one here, and so do stores that the operator adopts.
func (g *Guard) Verify(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, verifyTimeout)
	defer cancel()
	err := g.verify(ctx)
	mismatch, _ := errors.AsType[*MismatchError](err)
	if err == nil || mismatch != nil { // an outage leaves the last verdict standing
		g.mismatch.Store(mismatch)
	}
	return err
}

func (g *Guard) verify(ctx context.Context) error {
	next, err := g.decide(ctx, g.database)
	if err != nil || next == nothingToDo {
		return err
	}
	// The id is committed before its marker is written. A crash between the two thus leaves no marker that nobody owns.
	if err := withLock(ctx, g.database, func(tx pgx.Tx) error { return g.recordIdentity(ctx, tx) }); err != nil {
		return err
	}
	return withLock(ctx, g.database, func(tx pgx.Tx) error { return g.markStore(ctx, tx) })
}

// recordIdentity decides again, because another process may have acted before the lock was free.
func (g *Guard) recordIdentity(ctx context.Context, tx pgx.Tx) error {
	next, err := g.decide(ctx, tx)
	if err != nil || next != newIdentity {
		return err
	}
	return replaceDeployment(ctx, tx, g.stores)
}

func (g *Guard) markStore(ctx context.Context, tx pgx.Tx) error {
	next, err := g.decide(ctx, tx)
	if err != nil || next == nothingToDo {
		return err
	}
	recorded, err := readDeployment(ctx, tx)
	if err != nil {
		return err
	}
	if next != writeMarker {
		return errors.New("the deployment's identity changed while it was being set")
	}
	if err := g.putMarker(ctx, recorded.id); err != nil {
		return fmt.Errorf("write the deployment's marker: %w", err)
	}
	slog.InfoContext(ctx, "marked the stores as this deployment's", "deployment", recorded.id, "marker", g.markerKey())
	return setMarked(ctx, tx)
}

// Watch keeps Mismatch current until ctx ends.
func (g *Guard) Watch(ctx context.Context) {
	repeat.Every(ctx, watchInterval, "confirm that the stores are this deployment's", g.Verify)
}
