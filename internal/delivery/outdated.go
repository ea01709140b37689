package delivery

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/offprint-dev/offprint/jobs"
)

const (
	maxCachedOutdated = 10000
	// outdatedLifetime is how long a hash may go on being accepted here after clean-up has forgotten it.
	outdatedLifetime = time.Minute
)

// outdatedCache spares the database the requests of pages that still link to a replaced original's variants.
type outdatedCache = otter.Cache[variantKey, []jobs.Variant]

func newOutdatedCache() *outdatedCache {
	return otter.Must(&otter.Options[variantKey, []jobs.Variant]{
		MaximumSize:      maxCachedOutdated,
		ExpiryCalculator: otter.ExpiryWriting[variantKey, []jobs.Variant](outdatedLifetime),
	})
}

// acceptsOutdated reports whether want accepts the variant as it was before its original was replaced.
func (s *Service) acceptsOutdated(ctx context.Context, want Want) (bool, error) {
	source, err := s.currentSource(ctx, want.Path)
	if err != nil {
		return false, err
	}
	key := variantKey{source: source, config: want.Configs[0]}
	outdated, isCached := s.outdated.GetIfPresent(key)
	if !isCached {
		ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
		defer cancel()
		if outdated, err = s.Jobs.Outdated(ctx, want.Path, key.config); err != nil {
			return false, fmt.Errorf("look for an outdated variant: %w", err)
		}
		s.outdated.Set(key, outdated)
	}
	return slices.ContainsFunc(outdated, want.Accept), nil
}
