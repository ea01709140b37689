// Package delivery finds the variants that requests ask for: in memory, in the
// manifest, or by rendering them on the interactive lane while the caller waits.
package delivery

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/singleflight"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/source/deferred"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// failureMemory is how long a failed variant is answered from the manifest before a request may try it again.
const failureMemory = time.Minute

// Dependencies are what deliveries use.
type Dependencies struct {
	Jobs        *jobs.Store
	Originals   *originals.Resolver
	Derivatives storage.Bucket
	Gate        Gate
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

	sources *otter.Cache[string, *source]
	entries *otter.Cache[entryKey, *entry]
	flights singleflight.Group
	waiting waiting
}

// New returns a service. Pass its Invalidate to the store's Listen.
func New(settings config.Settings, dependencies Dependencies) *Service {
	api := settings.API
	return &Service{
		Dependencies: dependencies,
		settings:     api,
		bucketName:   settings.DerivativeBucket,
		probe:        &originals.Probe{Bucket: dependencies.Derivatives, Prefix: settings.DerivativePrefix},
		sources:      otter.Must(&otter.Options[string, *source]{MaximumSize: 50000}),
		entries:      otter.Must(&otter.Options[entryKey, *entry]{MaximumWeight: uint64(max(api.CacheSize, 1)), Weigher: weigh}),
		waiting:      waiting{most: api.MaxMisses, mostEach: api.MaxClientMisses, byClient: map[string]int{}},
	}
}

// Want is what a client asks of one source.
type Want struct {
	dialect.Request
	Client string
	// Accept, if set, limits the request to a variant that is ready and that it accepts. Nothing else is rendered.
	Accept func(jobs.Variant) bool
}

// ErrNotAccepted answers a Want with Accept.
var ErrNotAccepted = errors.New("no ready variant is accepted")

// errMoved means that the source was replaced or purged under a request, which then starts again.
var errMoved = errors.New("the source changed meanwhile")

func retried[T any](s *Service, path string, try func() (T, error)) (result T, err error) {
	for range 4 {
		if result, err = try(); !errors.Is(err, errMoved) {
			return result, err
		}
		s.Invalidate(path)
	}
	return result, fault.New(fault.StillRendering, "%q keeps changing while it is rendered; try again", path)
}

// Found is a source with variants, each ready or failed.
type Found struct {
	Source   jobs.Source
	Variants []jobs.Variant
}

// Variants returns the wanted variants. With none wanted, it makes sure that the source's Info is there.
func (s *Service) Variants(ctx context.Context, want Want) (Found, error) {
	return retried(s, want.Path, func() (Found, error) {
		src, err := s.source(ctx, want.Path)
		if err != nil {
			return Found{}, err
		}
		found, _, err := s.find(ctx, src, want)
		return found, err
	})
}

// find also says whether it had to render.
func (s *Service) find(ctx context.Context, src *source, want Want) (found Found, rendered bool, err error) {
	found.Source = *src.current.Load()
	configs, named, err := name(want, found.Source.Info)
	if err != nil {
		return Found{}, false, err
	}
	if named {
		if found.Variants, err = s.settled(ctx, src, configs); err != nil {
			return Found{}, false, err
		}
	}
	complete := named && len(found.Variants) == len(configs)
	switch {
	case want.Accept != nil && (!complete || found.Variants[0].State != jobs.Ready || !want.Accept(found.Variants[0])):
		return Found{}, false, ErrNotAccepted
	case complete:
		return found, false, nil
	}
	found, err = s.render(ctx, src, want)
	return found, true, err
}

// name reports false if the configs cannot be told before the source has been read.
func name(want Want, info *jobs.SourceInfo) (configs []argumentlist.Config, named bool, err error) {
	if info == nil {
		return want.Configs, len(want.Configs) > 0 && len(want.Deferred) == 0, nil
	}
	configs, err = want.AllConfigs(deferred.Source(*info))
	return configs, err == nil, err
}

// settled returns those of the configs that need no render, in their order.
func (s *Service) settled(ctx context.Context, src *source, configs []argumentlist.Config) ([]jobs.Variant, error) {
	variants := make([]jobs.Variant, len(configs))
	var unknown []string
	for i, config := range configs {
		if hot, ok := s.entries.GetIfPresent(entryKey{src, config}); ok {
			variants[i] = hot.variant
		} else {
			variants[i].Key = config.Key(src.path)
			unknown = append(unknown, variants[i].Key)
		}
	}
	if len(unknown) == 0 {
		return variants, nil
	}
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	stored, err := s.Jobs.Settled(ctx, *src.current.Load(), unknown, failureMemory)
	for _, v := range stored {
		s.remember(src, v)
		for i := range variants {
			if variants[i].Key == v.Key {
				variants[i] = v
			}
		}
	}
	return slices.DeleteFunc(variants, func(v jobs.Variant) bool { return v.State == "" || outdated(v) }), err
}

// outdated is a variant that says nothing of the source as it is now.
func outdated(v jobs.Variant) bool {
	return v.State == jobs.Cancelled || v.Error != nil && v.Error.Code == fault.SourceChanged
}
