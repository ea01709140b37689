package delivery

import (
	"context"
	"fmt"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/jobs"
)

// recheckTimeout is all that an outage may add to one hit in each interval.
const recheckTimeout = time.Second

// A cachedSource is what this process knows of a path. It is in the cache before
// the database is read, and variants are cached under it. So dropping it drops
// all that was read before a purge, even by a request that is still running.
type cachedSource struct {
	path string
	// serial keeps a request that follows an invalidation from sharing a flight that began before it.
	serial  string
	current atomic.Pointer[jobs.Source] // nil until the database has been read
	checked lastCheck
}

var sourceSerials atomic.Int64

type variantKey struct {
	source *cachedSource
	config argumentlist.Config
}

// A cachedVariant is a ready variant, with its bytes once they have been served.
type cachedVariant struct {
	variant jobs.Variant
	data    []byte
	checked lastCheck
}

// lastCheck is when something was last compared with the store. It counts from
// processStart, which fits an atomic and follows the monotonic clock.
type lastCheck struct{ sinceStart atomic.Int64 }

var processStart = time.Now()

func (c *lastCheck) setToNow() {
	c.sinceStart.Store(int64(time.Since(processStart)))
}

// claimIfDue reports true to one caller in each interval, who then makes the check.
func (c *lastCheck) claimIfDue(interval time.Duration) bool {
	last := c.sinceStart.Load()
	now := int64(time.Since(processStart))
	if now-last <= int64(interval) {
		return false
	}
	return c.sinceStart.CompareAndSwap(last, now)
}

// Invalidate forgets a path, or all of them if it is empty.
func (s *Service) Invalidate(path string) {
	defer s.epoch.Add(1)
	if path == "" {
		s.sources.InvalidateAll()
		return
	}
	s.sources.Invalidate(path)
}

// Epoch changes whenever something may have left the cache for being out of date.
func (s *Service) Epoch() int64 { return s.epoch.Load() }

// currentSource returns a source whose current field is set.
func (s *Service) currentSource(ctx context.Context, path string) (*cachedSource, error) {
	source, isCached := s.sources.GetIfPresent(path)
	if !isCached || source.current.Load() == nil {
		return s.loadSource(ctx, path)
	}
	if source.checked.claimIfDue(s.settings.Recheck) && s.originalChanged(ctx, source) {
		s.Invalidate(path)
		return s.loadSource(ctx, path)
	}
	return source, nil
}

// loadSource reads the database once for all the requests that wait for a path.
func (s *Service) loadSource(ctx context.Context, path string) (*cachedSource, error) {
	serial := strconv.FormatInt(sourceSerials.Add(1), 10)
	source, _ := s.sources.SetIfAbsent(path, &cachedSource{path: path, serial: serial})
	_, err, _ := s.flights.Do(source.serial, func() (any, error) {
		return nil, s.fillSource(ctx, source)
	})
	if err != nil {
		return nil, err
	}
	return source, nil
}

func (s *Service) fillSource(ctx context.Context, source *cachedSource) error {
	if source.current.Load() != nil {
		return nil // An earlier flight has just filled it.
	}
	// Other requests wait for this read too, so it outlasts the one that began it.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), dependencyTimeout)
	defer cancel()
	current, err := s.Jobs.Refresh(ctx, source.path)
	if err != nil {
		s.Invalidate(source.path)
		return fmt.Errorf("look up the source: %w", err)
	}
	source.checked.setToNow()
	source.current.Store(&current)
	return nil
}

// originalChanged asks the store alone. An outage counts as no change, so that hits outlast it.
func (s *Service) originalChanged(ctx context.Context, source *cachedSource) bool {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), recheckTimeout)
	defer cancel()
	original, err := s.Originals.Stat(ctx, source.path)
	if err != nil {
		isOutage := fault.As(err) == nil
		return !isOutage
	}
	return original.Version != source.current.Load().Version
}

// weigh estimates the bytes of memory that a variant takes.
func weigh(_ variantKey, cached *cachedVariant) uint32 {
	const bookkeeping = 2500
	return uint32(bookkeeping + len(cached.data))
}

// maxCachedBytes is the size of the largest derivative that is kept in memory. Larger ones are streamed.
func (s *Service) maxCachedBytes() int64 {
	return min(int64(s.settings.CacheSize)/16, 4<<20)
}

// remember caches a variant without its bytes, if it is ready.
func (s *Service) remember(source *cachedSource, variant jobs.Variant) {
	if variant.State != jobs.Ready {
		return
	}
	s.variants.SetIfAbsent(variantKey{source: source, config: variant.Config}, &cachedVariant{variant: variant})
}
