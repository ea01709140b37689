package cleanup

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// missingPerRound bounds one round, since each original is looked up once more.
const missingPerRound = 5000

// removeMissing gives up the derivatives of originals that have stayed missing for the whole grace period.
func removeMissing(ctx context.Context, store *jobs.Store, sources storage.Bucket, grace time.Duration) error {
	paths, err := store.MissingFor(ctx, grace, missingPerRound)
	if err != nil || len(paths) == 0 {
		return err
	}
	empty, err := isEmpty(ctx, sources)
	if err != nil {
		return fmt.Errorf("list the source bucket: %w", err)
	}
	// A mount that came up empty looks the same however long it lasts, so time alone proves nothing there.
	inDoubt := empty && grace > 0

	var kept []string
	for _, path := range paths {
		if inDoubt && !sourcepath.IsForeign(path) {
			kept = append(kept, path)
			continue
		}
		err := store.Remove(ctx, path)
		if fault.As(err) != nil {
			slog.WarnContext(ctx, "cannot tell whether an original is gone; keeping its derivatives", "source", path, "error", err)
			kept = append(kept, path)
			continue
		}
		if err != nil {
			return fmt.Errorf("remove the derivatives of a missing original: %w", err)
		}
	}
	if inDoubt && len(kept) > 0 {
		slog.WarnContext(ctx, "the source bucket is empty, so the derivatives of missing originals are kept; mount it, or purge them",
			"originals", len(kept))
	}
	return store.ExtendGrace(ctx, kept)
}

func isEmpty(ctx context.Context, bucket storage.Bucket) (bool, error) {
	for _, err := range bucket.List(ctx, "", "") {
		return false, err
	}
	return true, nil
}
