// Package remote fetches originals from the web, and keeps them in the store.
package remote

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/singleflight"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/version"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/internal/source/sniff"
	"github.com/offprint-dev/offprint/internal/source/sourcepath"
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

// refreshManifest follows a copy that was replaced or deleted.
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
	if until, _ := k.freshUntil.GetIfPresent(path); time.Now().Before(until) {
		return nil
	}
	_, err, _ = k.flights.Do(strconv.FormatBool(signed)+path, func() (any, error) {
		select {
		case k.fetching <- struct{}{}:
			defer func() { <-k.fetching }()
		default:
			return nil, fault.New(fault.BacklogFull, "too many remote sources are being fetched")
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), k.settings.Timeout+10*time.Second)
		defer cancel()
		return nil, k.revalidate(ctx, target, signed)
	})
	return err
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

func (k *Keeper) fetchAndTrust(ctx context.Context, target string, kept validators, signed bool) error {
	if err := k.fetch(ctx, target, kept, signed); err != nil {
		return err
	}
	k.freshUntil.Set(sourcepath.RemotePath(target), time.Now().Add(k.settings.MaxAge))
	return nil
}

func (k *Keeper) fetch(ctx context.Context, target string, kept validators, signed bool) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return failed(err)
	}
	request.Header.Set("User-Agent", "Offprint/"+version.String())
	if kept.etag != "" {
		request.Header.Set("If-None-Match", kept.etag)
	} else if kept.lastModified != "" {
		request.Header.Set("If-Modified-Since", kept.lastModified)
	}
	client := http.Client{Transport: k.transport, Timeout: k.settings.Timeout, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if len(via) > 5 {
			return errors.New("it redirects more than 5 times")
		}
		return checkURL(next.URL, k.settings.Hosts, signed)
	}}
	response, err := client.Do(request)
	if err != nil {
		return failed(err)
	}
	defer response.Body.Close()

	switch status := response.StatusCode; {
	case status == http.StatusOK:
		if err := k.keep(ctx, sourcepath.RemotePath(target), response); err != nil {
			return err
		}
		kept = validators{printable(response.Header.Get("ETag")), printable(response.Header.Get("Last-Modified"))}
	case status == http.StatusNotFound, status == http.StatusGone:
		return fault.New(fault.SourceNotFound, "the remote host answered %d for this source", status)
	case status != http.StatusNotModified || kept == validators{}:
		return fault.New(fault.RemoteFailed, "the remote host answered %d", status)
	}
	return k.store.saveChecked(ctx, target, kept)
}

// printable drops a header that PostgreSQL could not hold.
func printable(header string) string {
	if len(header) > 256 || len(strconv.QuoteToASCII(header)) > len(header)+4 {
		return ""
	}
	return header
}

// failed leaves the URL out of the message, since its query may hold a secret.
func failed(err error) error {
	if found := fault.As(err); found != nil {
		return found
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	return fault.New(fault.RemoteFailed, "the remote source could not be fetched: %v", err)
}

// keep goes through a file, so that a slow or broken host is told from a broken store.
func (k *Keeper) keep(ctx context.Context, path string, response *http.Response) error {
	limit := int64(k.settings.MaxBytes)
	tooLarge := fault.New(fault.SourceTooLarge, "the remote source is larger than the limit of %s", &k.settings.MaxBytes)
	if response.ContentLength > limit {
		return tooLarge
	}
	format, body, err := sniff.Peek(response.Body)
	if err != nil {
		return failed(err)
	}
	file, err := os.CreateTemp("", "offprint-remote-")
	if err != nil {
		return err
	}
	defer file.Close()
	if err := os.Remove(file.Name()); err != nil {
		return err
	}
	size, err := io.Copy(file, io.LimitReader(body, limit+1))
	switch {
	case err != nil:
		return failed(err)
	case size > limit:
		return tooLarge
	}
	if _, err := k.Originals.Put(ctx, path, io.NewSectionReader(file, 0, size), size, sniff.MediaType(format)); err != nil {
		return err
	}
	return k.refreshManifest(ctx, path)
}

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
