// Package remote fetches originals from the web, and keeps them in the store.
package remote

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/singleflight"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/jobs"
)

// mostFetches bounds the remote sources that one process fetches at once.
const mostFetches = 64

// Dependencies are what a Keeper uses.
type Dependencies struct {
	Database  *pgxpool.Pool
	Jobs      *jobs.Store
	Originals *originals.Resolver
	// Changed tells this process's cache that a copy was replaced or deleted.
	Changed func(path string)
}

// Keeper keeps the copies of remote sources fresh.
type Keeper struct {
	Dependencies
	settings  config.Remote
	store     store
	transport *http.Transport

	freshUntil *otter.Cache[string, time.Time] // spares hot deliveries the database
	flights    singleflight.Group
	fetching   chan struct{}
	uses       uses
}

// NewKeeper makes no request.
func NewKeeper(settings config.Remote, dependencies Dependencies) *Keeper {
	return &Keeper{
		Dependencies: dependencies,
		settings:     settings,
		store:        store{database: dependencies.Database},
		transport:    NewTransport(settings.Networks),
		freshUntil:   otter.Must(&otter.Options[string, time.Time]{MaximumSize: 10000}),
		fetching:     make(chan struct{}, mostFetches),
	}
}

// refreshManifest tells the database and the cache that a copy was replaced or deleted.
func (k *Keeper) refreshManifest(ctx context.Context, path string) error {
	defer k.Changed(path)
	_, err := k.Jobs.Refresh(ctx, path)
	if fault.Is(err, fault.SourceNotFound) {
		return nil
	}
	return err
}

// Ensure checks that the caller may use a source, and fetches or revalidates it if it is remote.
func (k *Keeper) Ensure(ctx context.Context, path string, signed bool) error {
	target, isRemote := sourcepath.RemoteURL(path)
	if !isRemote {
		return nil
	}
	address, err := url.Parse(target)
	if err != nil || sourcepath.CheckPath(path) != nil {
		return fault.New(fault.InvalidURL, "the remote source %.200q is not a URL of at most 2,000 bytes", target)
	}
	if err := checkURL(address, k.settings.Hosts, signed); err != nil {
		return err
	}
	k.uses.add(target)
	freshUntil, _ := k.freshUntil.GetIfPresent(path)
	if time.Now().Before(freshUntil) {
		return nil
	}
	// Callers share one fetch, but only with those who may follow the same redirects.
	flight := strconv.FormatBool(signed) + path
	_, err, _ = k.flights.Do(flight, func() (any, error) { return nil, k.revalidateIfRoom(ctx, target, signed) })
	return err
}

// revalidateIfRoom takes one of the places for fetches. It outlives ctx, since other callers may wait for it.
func (k *Keeper) revalidateIfRoom(ctx context.Context, target string, signed bool) error {
	select {
	case k.fetching <- struct{}{}:
		defer func() { <-k.fetching }()
	default:
		return fault.New(fault.BacklogFull, "too many remote sources are being fetched")
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), k.settings.Timeout+10*time.Second)
	defer cancel()
	return k.revalidate(ctx, target, signed)
}

// Forget makes the next Ensure look at the store again.
func (k *Keeper) Forget(path string) { k.freshUntil.Invalidate(path) }

// revalidate makes sure that there is a copy, and that it is fresh unless its host is down.
func (k *Keeper) revalidate(ctx context.Context, target string, signed bool) error {
	path := sourcepath.RemotePath(target)
	_, err := k.Originals.Stat(ctx, path)
	if fault.Is(err, fault.SourceNotFound) || fault.Is(err, fault.SourceUnreadable) {
		return k.fetchAndTrust(ctx, target, validators{}, signed)
	}
	if err != nil {
		return err
	}

	err = k.revalidateCopy(ctx, target, signed)
	if fault.Is(err, fault.SourceNotFound) {
		if dropErr := k.drop(ctx, target); dropErr != nil {
			return dropErr
		}
		return err
	}
	outage := err != nil && fault.As(err) == nil
	if outage || fault.Is(err, fault.RemoteFailed) {
		slog.WarnContext(ctx, "cannot revalidate a remote source; serving the kept copy", "error", err)
		k.freshUntil.Set(path, time.Now().Add(min(k.settings.MaxAge, time.Minute)))
		return nil
	}
	return err
}

func (k *Keeper) revalidateCopy(ctx context.Context, target string, signed bool) error {
	kept, checked, err := k.store.read(ctx, target)
	if err != nil {
		return err
	}
	if time.Since(checked) < k.settings.MaxAge { // another replica has just asked the host
		k.freshUntil.Set(sourcepath.RemotePath(target), checked.Add(k.settings.MaxAge))
		return nil
	}
	return k.fetchAndTrust(ctx, target, kept, signed)
}

// fetchAndTrust fetches a source, and spares it further checks for the longest age that the settings allow.
func (k *Keeper) fetchAndTrust(ctx context.Context, target string, kept validators, signed bool) error {
	if err := k.fetch(ctx, target, kept, signed); err != nil {
		return err
	}
	k.freshUntil.Set(sourcepath.RemotePath(target), time.Now().Add(k.settings.MaxAge))
	return nil
}

// drop deletes a copy, its derivatives and its row.
func (k *Keeper) drop(ctx context.Context, target string) error {
	path := sourcepath.RemotePath(target)
	k.Forget(path)
	if err := k.Originals.Delete(ctx, path); err != nil {
		return err
	}
	if err := k.refreshManifest(ctx, path); err != nil {
		return err
	}
	return k.store.delete(ctx, target)
}
