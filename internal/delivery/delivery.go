// Package delivery finds the variants that requests ask for: in memory, in the
// manifest, or by rendering them on the interactive lane while the caller waits.
package delivery

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/singleflight"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

const (
	// dependencyTimeout limits one call to the database or to the object store.
	dependencyTimeout = 10 * time.Second
	// maxAttempts is how often one request starts, if its source or its derivative keeps changing.
	maxAttempts      = 4
	maxCachedSources = 50000
)

// Dependencies are what deliveries use.
type Dependencies struct {
	Jobs        JobStore
	Originals   Originals
	Derivatives storage.Bucket
	Gate        Gate
}

// JobStore is the part of jobs.Store that deliveries use.
type JobStore interface {
	Refresh(ctx context.Context, path string) (jobs.Source, error)
	Settled(ctx context.Context, source jobs.Source, keys []string, failedWithin time.Duration) ([]jobs.Variant, error)
	Outdated(ctx context.Context, path string, config argumentlist.Config) ([]jobs.Variant, error)
	Submit(ctx context.Context, request jobs.Request) (jobs.Job, error)
	Wait(ctx context.Context, id string, until <-chan struct{}) (jobs.Job, error)
	RenderAgain(ctx context.Context, path string, variant jobs.Variant) error
}

// Originals tells an original's current version. It returns a fault if there is none, and any other error for an outage.
type Originals interface {
	Stat(ctx context.Context, path string) (storage.Info, error)
}

// Gate turns a miss away while the backlog is full.
type Gate interface {
	Admit(ctx context.Context, lane jobs.Lane) error
}

// Service is safe for concurrent use.
type Service struct {
	Dependencies
	settings   config.API
	bucketName string
	probe      *originals.Probe // of the derivatives' bucket

	sources  *otter.Cache[string, *cachedSource]
	variants *otter.Cache[variantKey, *cachedVariant]
	outdated *outdatedCache
	// flights lets equal requests share one lookup of a source, one read of a derivative, or one render.
	flights singleflight.Group
	misses  missLimits
	epoch   atomic.Int64
}

// New returns a service. Pass its Invalidate to the store's Listen.
func New(settings config.Settings, dependencies Dependencies) *Service {
	return &Service{
		Dependencies: dependencies,
		settings:     settings.API,
		bucketName:   settings.DerivativeBucket,
		probe:        &originals.Probe{Bucket: dependencies.Derivatives, Prefix: settings.DerivativePrefix},
		sources:      otter.Must(&otter.Options[string, *cachedSource]{MaximumSize: maxCachedSources}),
		variants: otter.Must(&otter.Options[variantKey, *cachedVariant]{
			MaximumWeight: uint64(max(settings.API.CacheSize, 1)),
			Weigher:       weigh,
		}),
		outdated: newOutdatedCache(),
		misses: missLimits{
			maxRequests:      settings.API.MaxMisses,
			maxClientRenders: settings.API.MaxClientMisses,
			rendersByClient:  map[string]int{},
		},
	}
}

// Want is what a client asks of one source.
type Want struct {
	dialect.Request
	// Client names who asks, for the limit on one client's renders.
	Client string
	// Accept, if set, limits the request to a variant that is ready and that it accepts. If it accepts
	// what the variant was before its original was replaced, the current one is served, or rendered.
	Accept func(jobs.Variant) bool
}

// ErrNotAccepted answers a Want with Accept, if there is no such variant.
var ErrNotAccepted = errors.New("no ready variant is accepted")

// These errors make a request start again.
var (
	errSourceChanged  = errors.New("the source was replaced or purged meanwhile")
	errDerivativeLost = errors.New("the derivative was lost, and is queued again")
)

// keepsChanging is the answer once maxAttempts are used up.
func keepsChanging(path string) error {
	return fault.New(fault.StillRendering, "%q keeps changing while it is rendered; try again", path)
}
