package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// A walk is one replica's turn at a backfill. The row's cursor fences it: if
// another replica has moved the cursor, or the backfill was cancelled, it stops.
type walk struct {
	*Service
	claim
	progress
	toApply []client.Preset // the stored presets, or one that holds the backfill's own query
	known   knownPaths
	// doing names the current step, for the message of an outage.
	doing     string
	startedAt time.Time
	savedAt   time.Time
}

var errTurnOver = errors.New("the backfill's turn is over")

// lastRune after a prefix makes a key that sorts after the keys with that prefix.
const lastRune = string(utf8.MaxRune)

func newWalk(s *Service, claimed claim) *walk {
	return &walk{
		Service:   s,
		claim:     claimed,
		progress:  progress{cursor: claimed.savedCursor},
		known:     knownPaths{store: s.Jobs, prefix: claimed.Prefix, after: claimed.savedCursor},
		startedAt: time.Now(),
		savedAt:   time.Now(),
	}
}

// run returns nil once it has passed the last original. A final error fails the backfill.
func (w *walk) run(ctx context.Context) error {
	if w.isDerivative(w.Prefix) {
		return nil
	}
	if err := w.loadPresets(ctx); err != nil {
		return err
	}
	w.refuseLinkedPrefix(ctx)
	for {
		jumped, err := w.visitListing(ctx)
		if err != nil {
			return err
		}
		if !jumped {
			return w.refreshUnlisted(ctx, "")
		}
	}
}

// refuseLinkedPrefix notes a prefix that is behind a symbolic link, for which the directory store lists nothing.
func (w *walk) refuseLinkedPrefix(ctx context.Context) {
	folder := strings.TrimSuffix(w.Prefix, "/")
	if w.settings.S3.Endpoint != "" || w.cursor != "" || folder == "" {
		return
	}
	if _, err := w.Sources.Stat(ctx, folder); errors.Is(err, storage.ErrLinkOutside) {
		w.refuse(folder, originals.LinkOutside(folder))
	}
}

func (w *walk) isDerivative(key string) bool {
	return w.Originals.IsDerivative(w.settings.SourceBucket, key)
}

func (w *walk) loadPresets(ctx context.Context) (err error) {
	w.doing = "reading what to render"
	if w.Query == "" {
		w.toApply, err = w.Presets(ctx)
		return err
	}
	w.toApply = []client.Preset{{Name: "backfill", Match: "**", Query: w.Query, Dialect: w.Dialect}}
	// The query may have become unusable, say because its watermark is gone. Every original would then be skipped.
	_, err = w.checkQuery(ctx, w.Dialect, w.Query)
	return err
}

// visitListing visits the objects after the cursor. If it meets the derivatives, it moves the cursor past them and returns.
func (w *walk) visitListing(ctx context.Context) (jumped bool, err error) {
	pastDerivatives := w.settings.DerivativePrefix + lastRune
	for object, err := range w.Sources.List(ctx, w.Prefix, w.cursor) {
		if err != nil {
			return false, w.explainListing(err)
		}
		if !utf8.ValidString(object.Key) {
			continue
		}
		if err := w.refreshUnlisted(ctx, object.Key); err != nil {
			return false, err
		}
		isDerivative := w.isDerivative(object.Key)
		if isDerivative && w.cursor < pastDerivatives {
			return true, w.advance(ctx, pastDerivatives)
		}
		if !isDerivative {
			if err := w.visit(ctx, object); err != nil {
				return false, err
			}
		}
		if err := w.advance(ctx, object.Key); err != nil {
			return false, err
		}
	}
	return false, nil
}

// explainListing tells a listing that can never work from an outage.
func (w *walk) explainListing(err error) error {
	w.doing = "listing the source bucket"
	switch {
	case errors.Is(err, storage.ErrInvalidKey):
		return fault.New(fault.InvalidPath, "prefix: the store cannot list %q: %v", w.Prefix, err)
	case errors.Is(err, storage.ErrDenied) && w.cursor == "":
		// A permission that is lost midway counts as an outage, since there is progress to keep.
		return fault.New(fault.SourceUnreadable, "the store refuses to list the source bucket; the credentials need s3:ListBucket on it")
	}
	return fmt.Errorf("list the source bucket: %w", err)
}

// refreshUnlisted makes up for lost delete events. It looks up the known paths that the listing has
// passed over on its way to a key, or all that are left if the key is empty.
func (w *walk) refreshUnlisted(ctx context.Context, listed string) error {
	for {
		w.doing = "looking for deleted originals"
		path, found, err := w.known.nextBefore(ctx, listed)
		if err != nil || !found {
			return err
		}
		if err := w.refresh(ctx, path); mayPass(err) {
			return fmt.Errorf("look up %q: %w", path, err)
		}
		// A path with an empty part may be stored under another spelling, and is then no place to resume a listing.
		if strings.Contains(path, "//") {
			continue
		}
		if err := w.advance(ctx, path); err != nil {
			return err
		}
	}
}

// visit submits or skips an object, and counts it. It returns an error only if the object must be visited again.
func (w *walk) visit(ctx context.Context, object storage.Info) error {
	w.doing = fmt.Sprintf("starting the job of %.200q", object.Key)
	wanted, unusablePreset, err := w.applyUsablePresets(ctx, w.toApply, object.Key)
	if err != nil {
		return fmt.Errorf("visit %q: %w", object.Key, err)
	}
	jobID, err := w.submitIfNeeded(ctx, wanted, object)
	if mayPass(err) {
		return fmt.Errorf("visit %q: %w", object.Key, err)
	}
	if jobID == "" {
		w.skipped++
	} else {
		w.jobIDs = append(w.jobIDs, jobID)
	}
	if fault.Is(err, fault.SourceUnreadable) {
		slog.WarnContext(ctx, "a backfill skips an object that cannot be read", "backfill_id", w.id, "source", object.Key, "error", err)
		w.unreadable++
	}
	// An original that has been deleted since the listing lacks nothing.
	if err != nil && !fault.Is(err, fault.SourceNotFound) {
		w.refuse(object.Key, fault.As(err))
	} else if unusablePreset != nil {
		w.refuse(object.Key, unusablePreset)
	}
	return nil
}

// refuse notes a failure that no job will report.
func (w *walk) refuse(key string, cause *fault.Error) {
	if strings.HasSuffix(key, "/") {
		return // It is the marker of a folder.
	}
	if sourcepath.CheckKey(key) != nil {
		key = fmt.Sprintf("%.200q", key) // It may be too long for an index, or hold control characters.
	}
	shown := client.Failure{Code: string(cause.Code), Message: cause.Message}
	w.refused = append(w.refused, client.BackfillFailure{Path: key, Error: shown})
}

// submitIfNeeded starts a job for the variants that an original lacks, and returns its id, or "" if it needs none.
func (w *walk) submitIfNeeded(ctx context.Context, wanted dialect.Request, object storage.Info) (jobID string, err error) {
	if wanted.IsEmpty() {
		return "", nil
	}
	if err := sourcepath.CheckKey(object.Key); err != nil {
		return "", err
	}
	reason, err := w.reasonToSkip(ctx, wanted, object.Version)
	if err != nil {
		return "", err
	}
	if reason != "" {
		return "", nil
	}
	if err := w.waitForRoom(ctx); err != nil {
		return "", err
	}
	job, err := w.submit(ctx, wanted, jobs.Request{Origin: jobs.FromBackfill, OnlyIfMissing: true})
	if errors.Is(err, jobs.ErrNothingToDo) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	return job.ID, nil
}

// waitForRoom returns once the gate has admitted one more task.
func (w *walk) waitForRoom(ctx context.Context) error {
	for {
		refusal := w.Gate.AdmitBackground(ctx)
		if refusal == nil {
			return nil
		}
		if !repeat.Pause(ctx, 100*time.Millisecond) {
			return ctx.Err()
		}
		// The cursor stays. This notices that the backfill was cancelled, or that the turn is over.
		if err := w.advance(ctx, w.cursor); err != nil {
			return err
		}
	}
}

// advance moves the cursor, saves it now and then, and ends the turn when its time is up.
func (w *walk) advance(ctx context.Context, cursor string) error {
	w.cursor = cursor
	if time.Since(w.startedAt) > turnLength {
		return errTurnOver
	}
	if time.Since(w.savedAt) < 300*time.Millisecond {
		return nil
	}
	return w.save(ctx)
}

func (w *walk) save(ctx context.Context) error {
	if err := w.backfills.save(ctx, w.claim, w.progress); err != nil {
		return err
	}
	if w.cursor != w.savedCursor {
		w.stalledFor = 0
	}
	w.savedCursor = w.cursor
	w.savedAt = time.Now()
	w.progress = progress{cursor: w.cursor}
	return nil
}
