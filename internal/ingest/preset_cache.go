package ingest

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/dialect"
)

// PresetsPath stands for the presets in the job store's notifications of changed paths. No original's path starts with a slash.
const PresetsPath = "/presets"

// presetReloadInterval catches the changes that nobody announced, such as those of an older release or of psql.
const presetReloadInterval = 30 * time.Second

// presetCache holds the parsed presets, so that a delivery makes no query.
type presetCache struct {
	current atomic.Pointer[[]dialect.Preset] // nil until the first load
	stale   chan struct{}
	// loading keeps an older read from being stored over a newer one.
	loading sync.Mutex
}

// CachedPresets returns the presets as this process last read them. Their overlays are not resolved.
func (s *Service) CachedPresets(ctx context.Context) ([]dialect.Preset, error) {
	if cached := s.presetCache.current.Load(); cached != nil {
		return *cached, nil
	}
	if err := s.reloadPresets(ctx); err != nil {
		return nil, err
	}
	return *s.presetCache.current.Load(), nil
}

// PresetsChanged makes FollowPresets read the presets again.
func (s *Service) PresetsChanged() {
	select {
	case s.presetCache.stale <- struct{}{}:
	default: // A reload is due already.
	}
}

// FollowPresets keeps CachedPresets current until ctx ends. During an outage, the presets stay as they were.
func (s *Service) FollowPresets(ctx context.Context) {
	repeat.Every(ctx, time.Second, "read the presets", func(ctx context.Context) error {
		for {
			if err := s.reloadPresets(ctx); err != nil {
				return err
			}
			select {
			case <-ctx.Done():
				return nil
			case <-s.presetCache.stale:
			case <-time.After(presetReloadInterval):
			}
		}
	})
}

func (s *Service) reloadPresets(ctx context.Context) error {
	s.presetCache.loading.Lock()
	defer s.presetCache.loading.Unlock()
	stored, err := s.presets.list(ctx)
	if err != nil {
		return err
	}
	s.presetCache.current.Store(new(s.parsePresets(ctx, stored)))
	return nil
}

// parsePresets leaves out a preset that has become unusable, as one can when a limit is lowered.
func (s *Service) parsePresets(ctx context.Context, stored []client.Preset) []dialect.Preset {
	var presets []dialect.Preset
	for _, preset := range stored {
		wanted, err := s.parseStoredQuery(preset.Dialect, preset.Query)
		if err != nil {
			slog.WarnContext(ctx, "a preset is unusable", "preset", preset.Name, "error", err)
			continue
		}
		presets = append(presets, dialect.Preset{Name: preset.Name, Match: preset.Match, Wanted: wanted})
	}
	return presets
}
