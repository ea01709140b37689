package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/storage"
)

// The count of a preset's matches stops at whichever of these comes first, so that a store of any size answers soon.
const (
	mostReviewedKeys = 10000
	longestReview    = 2 * time.Second
)

// ReviewPreset says how many stored originals a preset matches, and what is probably wrong with its glob.
// It never fails, since the preset is stored by then.
func (s *Service) ReviewPreset(ctx context.Context, preset client.Preset) client.SavedPreset {
	saved := client.SavedPreset{Preset: preset, Warnings: []string{}}
	if warning := PatternWarning(preset.Match); warning != "" {
		saved.Warnings = append(saved.Warnings, warning)
	}
	keys, complete, err := s.firstKeys(ctx, literalFolder(preset.Match))
	if err != nil {
		slog.WarnContext(ctx, "cannot count the originals that a preset matches", "preset", preset.Name, "error", err)
		return saved
	}
	saved.Matches = &client.PresetMatches{Count: countMatches(preset.Match, keys), Complete: complete}
	if len(saved.Warnings) == 0 {
		saved.Warnings = append(saved.Warnings, nearMisses(preset.Match, keys)...)
	}
	return saved
}

func countMatches(match string, keys []string) (count int) {
	preset := dialect.Preset{Match: match}
	for _, key := range keys {
		if preset.Matches(key) {
			count++
		}
	}
	return count
}

// nearMisses names the mistakes that only the stored originals show.
func nearMisses(match string, keys []string) (warnings []string) {
	exact := dialect.Preset{Match: match}
	anyCase := dialect.Preset{Match: strings.ToLower(match)}
	for _, key := range keys {
		if !exact.Matches(key) && anyCase.Matches(strings.ToLower(key)) {
			warnings = append(warnings, fmt.Sprintf("match: %q misses originals such as %q, since letter case counts", match, key))
			break
		}
	}
	if strings.Contains(match, "**") || countMatches(match, keys) > 0 {
		return warnings
	}
	folder, name := path.Split(match)
	if deeper := folder + "**/" + name; countMatches(deeper, keys) > 0 {
		mistake := patternMistake{effect: "matches none of the originals, which are in deeper folders", better: deeper}
		warnings = append(warnings, mistake.describe(match))
	}
	return warnings
}

// firstKeys lists the originals in a folder, and reports whether it has reached the end.
func (s *Service) firstKeys(ctx context.Context, folder string) (keys []string, complete bool, err error) {
	if s.Originals.IsDerivative(s.settings.SourceBucket, folder) {
		return nil, true, nil
	}
	ctx, cancel := context.WithTimeout(ctx, longestReview)
	defer cancel()
	keys, metDerivatives, err := s.appendKeys(ctx, nil, folder, "")
	if metDerivatives {
		keys, _, err = s.appendKeys(ctx, keys, folder, s.settings.DerivativePrefix+lastRune)
	}
	if errors.Is(err, storage.ErrInvalidKey) {
		return nil, true, nil // No original can be in such a folder.
	}
	if ctx.Err() != nil && len(keys) > 0 {
		return keys, false, nil
	}
	if err != nil {
		return nil, false, fmt.Errorf("list the source bucket: %w", err)
	}
	return keys, len(keys) < mostReviewedKeys, nil
}

// appendKeys stops at mostReviewedKeys, and at the derivatives of a shared bucket. It leaves out the markers of folders.
func (s *Service) appendKeys(ctx context.Context, keys []string, folder, after string) (all []string, metDerivatives bool, err error) {
	for object, err := range s.Sources.List(ctx, folder, after) {
		if err != nil {
			return keys, false, err
		}
		if s.Originals.IsDerivative(s.settings.SourceBucket, object.Key) {
			return keys, true, nil
		}
		if !strings.HasSuffix(object.Key, "/") {
			keys = append(keys, object.Key)
		}
		if len(keys) == mostReviewedKeys {
			break
		}
	}
	return keys, false, nil
}
