package delivery

import (
	"context"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/jobs"
)

const (
	dependencyTimeout = 10 * time.Second
	// recheckTimeout is all that an outage may add to one hit in each interval.
	recheckTimeout = time.Second
)

// A source is what this process knows of a path. It is in the cache before
// the database is read, and variants are cached under it. So dropping it drops
// all that was read before a purge, even by a request that is still running.
type source struct {
	path    string
	serial  string
	current atomic.Pointer[jobs.Source]
	checked freshness
}

var serials atomic.Int64

// freshness is when something was last compared with the store.
type freshness struct{ at atomic.Int64 }

var started = time.Now()

func (f *freshness) touch() { f.at.Store(int64(time.Since(started))) }

// due reports true to one caller in each interval.
func (f *freshness) due(interval time.Duration) bool {
	at, now := f.at.Load(), int64(time.Since(started))
	return now-at > int64(interval) && f.at.CompareAndSwap(at, now)
}

// Invalidate forgets a path, or all of them if it is empty.
func (s *Service) Invalidate(path string) {
	if path == "" {
		s.sources.InvalidateAll()
		return
	}
	s.sources.Invalidate(path)
}

func (s *Service) source(ctx context.Context, path string) (*source, error) {
	src, cached := s.sources.GetIfPresent(path)
	if cached && src.current.Load() != nil {
		if !src.checked.due(s.settings.Recheck) || s.unchanged(ctx, src) {
			return src, nil
		}
		s.Invalidate(path)
	}
	src, _ = s.sources.SetIfAbsent(path, &source{path: path, serial: strconv.FormatInt(serials.Add(1), 10)})
	_, err, _ := s.flights.Do(src.serial, func() (any, error) {
		if src.current.Load() != nil {
			return nil, nil
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), dependencyTimeout)
		defer cancel()
		current, err := s.Jobs.Refresh(ctx, path)
		if err != nil {
			s.Invalidate(path)
			return nil, err
		}
		src.checked.touch()
		src.current.Store(&current)
		return nil, nil
	})
	return src, err
}

// unchanged asks the store alone. An outage counts as no change, so that hits outlast it.
func (s *Service) unchanged(ctx context.Context, src *source) bool {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), recheckTimeout)
	defer cancel()
	object, err := s.Originals.Stat(ctx, src.path)
	if err != nil {
		return fault.As(err) == nil
	}
	return object.Version == src.current.Load().Version
}

type entryKey struct {
	source *source
	config argumentlist.Config
}

// An entry is a ready variant, with its bytes once they have been served.
type entry struct {
	variant jobs.Variant
	data    []byte
	checked freshness
}

func weigh(_ entryKey, e *entry) uint32 {
	const bookkeeping = 2500
	return uint32(bookkeeping + len(e.data))
}

func (s *Service) largestCached() int64 { return min(int64(s.settings.CacheSize)/16, 4<<20) }

func (s *Service) remember(src *source, v jobs.Variant) {
	if v.State == jobs.Ready {
		s.entries.SetIfAbsent(entryKey{src, v.Config}, &entry{variant: v})
	}
}
