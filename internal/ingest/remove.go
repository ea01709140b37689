package ingest

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/offprint-dev/offprint/internal/base/repeat"
)

// Delete removes an original and its derivatives.
func (s *Service) Delete(ctx context.Context, path string) error {
	// This asks the database too. Without it the original would go, and its derivatives stay.
	if err := s.Identity.Verify(ctx); err != nil {
		return err
	}
	if err := s.Originals.Delete(ctx, path); err != nil {
		return err
	}
	s.Remotes.Forget(path)
	defer s.Changed(path)
	if err := s.Jobs.Remove(ctx, path); err != nil {
		return fmt.Errorf("remove the derivatives of a deleted original: %w", err)
	}
	s.deleteObjects(ctx, path)
	return nil
}

// Purge removes an original's derivatives.
func (s *Service) Purge(ctx context.Context, path string) error {
	if err := s.Identity.Mismatch(); err != nil {
		return err
	}
	defer s.Changed(path)
	if err := s.Jobs.Purge(ctx, path); err != nil {
		return err
	}
	s.deleteObjects(ctx, path)
	return nil
}

// PurgePrefix purges every source whose path starts with prefix. If it is cut short, ResumePurges does the rest.
func (s *Service) PurgePrefix(ctx context.Context, prefix string) error {
	purge, err := s.Jobs.StartPrefixPurge(ctx, prefix)
	if err != nil {
		return err
	}
	return s.Jobs.RunPrefixPurge(ctx, purge, s.Purge)
}

// ResumePurges finishes the purges whose request or process ended early, until ctx ends.
func (s *Service) ResumePurges(ctx context.Context) {
	repeat.Every(ctx, s.settings.Lease/3, "go on with a purge", func(ctx context.Context) error {
		purge, err := s.Jobs.ClaimStalledPurge(ctx, s.settings.Lease)
		if err != nil || purge == nil {
			return err
		}
		return s.Jobs.RunPrefixPurge(ctx, purge, s.Purge)
	})
}

// deleteObjects only logs a failure: the objects are no longer served, and the next clean-up tries again.
func (s *Service) deleteObjects(ctx context.Context, path string) {
	if err := s.Jobs.CollectGarbage(ctx, s.Derivatives, path, s.settings.API.KeepOutdated); err != nil {
		slog.WarnContext(ctx, "cannot delete purged objects yet", "source", path, "error", err)
	}
}
