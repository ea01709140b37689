package ingest

import (
	"context"
	"fmt"
	"log/slog"
	"slices"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// Removing what is not there succeeds, so that a retry is safe. But it may be a typing mistake, so the caller is told.
// These methods are called before the removal. Each returns a warning in ASCII, or "" if something matches or if it cannot tell.

// WarningForDelete goes with Delete.
func (s *Service) WarningForDelete(ctx context.Context, path string) string {
	known, err := s.Jobs.Paths(ctx, path, "", 1)
	if err != nil {
		return cannotTell(ctx, err)
	}
	if slices.Contains(known, path) {
		return ""
	}
	if _, err := s.Originals.Stat(ctx, path); !fault.Is(err, fault.SourceNotFound) {
		return ""
	}
	return fmt.Sprintf("nothing matched: there is no original at %+.200q", path)
}

// WarningForPurge goes with Purge.
func (s *Service) WarningForPurge(ctx context.Context, path string) string {
	found, err := s.derivatives.exist(ctx, path)
	if err != nil {
		return cannotTell(ctx, err)
	}
	if found {
		return ""
	}
	warning := fmt.Sprintf("nothing matched: %+.200q has no derivatives", path)
	below, err := s.Jobs.Paths(ctx, path+"/", "", 1)
	if err == nil && len(below) > 0 {
		return warning + "; it is a folder, so purge it as a prefix"
	}
	return warning
}

// WarningForPurgePrefix goes with PurgePrefix.
func (s *Service) WarningForPurgePrefix(ctx context.Context, prefix string) string {
	const mostPaths = 100
	paths, err := s.Jobs.Paths(ctx, prefix, "", mostPaths)
	if err != nil {
		return cannotTell(ctx, err)
	}
	found, err := s.derivatives.exist(ctx, paths...)
	if err != nil {
		return cannotTell(ctx, err)
	}
	if found || len(paths) == mostPaths {
		return ""
	}
	return fmt.Sprintf("nothing matched: no original whose path starts with %+.200q has derivatives", prefix)
}

// WarningForDeletePreset goes with DeletePreset.
func (s *Service) WarningForDeletePreset(ctx context.Context, name string) string {
	presets, err := s.Presets(ctx)
	if err != nil {
		return cannotTell(ctx, err)
	}
	if slices.ContainsFunc(presets, func(preset client.Preset) bool { return preset.Name == name }) {
		return ""
	}
	return fmt.Sprintf("nothing matched: there is no preset %+.100q", name)
}

// cannotTell only logs, since the removal itself meets the same outage and reports it.
func cannotTell(ctx context.Context, err error) string {
	slog.DebugContext(ctx, "cannot tell whether a removal matches anything", "error", err)
	return ""
}
