package delivery

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/source/deferred"
	"github.com/offprint-dev/offprint/jobs"
)

// failureMemory is how long a failed variant is answered from the manifest before a request may try it again.
const failureMemory = time.Minute

// Found is a source with variants, each ready or failed.
type Found struct {
	Source   jobs.Source
	Variants []jobs.Variant
}

// Variants returns the wanted variants. With none wanted, it makes sure that the source's Info is there.
func (s *Service) Variants(ctx context.Context, want Want) (Found, error) {
	for range maxAttempts {
		found, err := s.variantsOnce(ctx, want)
		if !errors.Is(err, errSourceChanged) {
			return found, err
		}
		s.Invalidate(want.Path)
	}
	return Found{}, keepsChanging(want.Path)
}

func (s *Service) variantsOnce(ctx context.Context, want Want) (Found, error) {
	source, err := s.currentSource(ctx, want.Path)
	if err != nil {
		return Found{}, err
	}
	found, complete, err := s.lookUp(ctx, source, want)
	if err != nil {
		return Found{}, err
	}
	if complete {
		return found, nil
	}
	return s.render(ctx, source, want)
}

// lookUp finds the wanted variants without rendering. It reports false if a render is needed.
func (s *Service) lookUp(ctx context.Context, source *cachedSource, want Want) (found Found, complete bool, err error) {
	found.Source = *source.current.Load()
	configs, known, err := wantedConfigs(want, found.Source.Info)
	if err != nil {
		return Found{}, false, err
	}
	if known {
		found.Variants, err = s.settledVariants(ctx, source, configs)
		if err != nil {
			return Found{}, false, err
		}
		complete = len(found.Variants) == len(configs)
	}
	if want.Accept != nil {
		accepted := complete && found.Variants[0].State == jobs.Ready && want.Accept(found.Variants[0])
		if !accepted {
			return Found{}, false, ErrNotAccepted
		}
	}
	return found, complete, nil
}

// wantedConfigs reports false if the configs cannot be known until a worker has read the source's info.
func wantedConfigs(want Want, info *jobs.SourceInfo) (configs []argumentlist.Config, known bool, err error) {
	if info == nil {
		known = len(want.Configs) > 0 && len(want.Deferred) == 0
		return want.Configs, known, nil
	}
	configs, err = want.AllConfigs(deferred.Source(*info))
	if err != nil {
		return nil, false, err
	}
	return configs, true, nil
}

// settledVariants returns the variants that need no render, in the order of their configs.
func (s *Service) settledVariants(ctx context.Context, source *cachedSource, configs []argumentlist.Config) ([]jobs.Variant, error) {
	variants := make([]jobs.Variant, len(configs))
	var uncachedKeys []string
	for i, config := range configs {
		cached, isCached := s.variants.GetIfPresent(variantKey{source: source, config: config})
		if isCached {
			variants[i] = cached.variant
			continue
		}
		variants[i].Key = config.Key(source.path)
		uncachedKeys = append(uncachedKeys, variants[i].Key)
	}
	if len(uncachedKeys) == 0 {
		return variants, nil
	}

	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	settled, err := s.Jobs.Settled(ctx, *source.current.Load(), uncachedKeys, failureMemory)
	if err != nil {
		return nil, fmt.Errorf("look up the variants: %w", err)
	}
	for _, variant := range settled {
		s.remember(source, variant)
		for i := range variants {
			if variants[i].Key == variant.Key {
				variants[i] = variant
			}
		}
	}
	needsRender := func(variant jobs.Variant) bool { return variant.State == "" || isOutdated(variant) }
	return slices.DeleteFunc(variants, needsRender), nil
}

// isOutdated reports whether a variant says nothing of the source as it is now.
func isOutdated(variant jobs.Variant) bool {
	return variant.State == jobs.Cancelled || saysSourceChanged(variant.Error)
}

func saysSourceChanged(failure *jobs.Error) bool {
	return failure != nil && failure.Code == fault.SourceChanged
}
