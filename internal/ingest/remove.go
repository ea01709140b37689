package ingest

import (
	"context"
	"fmt"
	"log/slog"
)

// Delete removes an original and its derivatives.
func (s *Service) Delete(ctx context.Context, path string) error {
	// This asks the database too. Without it the original would go, and its derivatives stay.
	if err := s.backend.Identity.Verify(ctx); err != nil {
		return err
	}
	if err := s.backend.Origins.Delete(ctx, path); err != nil {
		return err
	}
	s.Remotes.Forget(path)
	defer s.changed(path)
	if err := s.backend.Jobs.Remove(ctx, path); err != nil {
		return fmt.Errorf("remove the derivatives of a deleted original: %w", err)
	}
	s.deleteObjects(ctx, path)
	return nil
}

// Purge removes an original's derivatives.
func (s *Service) Purge(ctx context.Context, path string) error {
	defer s.changed(path)
	if err := s.backend.Jobs.Purge(ctx, path); err != nil {
		return err
	}
	s.deleteObjects(ctx, path)
	return nil
}

// PurgePrefix purges every source whose path starts with prefix. If it is cut short, a second call is harmless.
func (s *Service) PurgePrefix(ctx context.Context, prefix string) error {
	for after := ""; ; {
		paths, err := s.backend.Jobs.Paths(ctx, prefix, after, 500)
		if err != nil || len(paths) == 0 {
			return err
		}
		for _, after = range paths {
			if err := s.Purge(ctx, after); err != nil {
				return err
			}
		}
	}
}

// deleteObjects may fail: the manifest no longer has them, and the next clean-up tries again.
func (s *Service) deleteObjects(ctx context.Context, path string) {
	if err := s.backend.Jobs.CollectGarbage(ctx, s.backend.Derivatives, path, s.settings.API.KeepOutdated); err != nil {
		slog.WarnContext(ctx, "cannot delete purged objects yet", "source", path, "error", err)
	}
}
