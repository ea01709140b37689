package ingest

import (
	"context"
	"io"
	"log/slog"

	"github.com/google/uuid"

	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/ingest/events"
	"github.com/offprint-dev/offprint/internal/source/sniff"
	"github.com/offprint-dev/offprint/jobs"
)

// Upload stores an original, and starts one job for what is wanted and for the
// matching presets. Whatever can refuse it does so before anything is written.
func (s *Service) Upload(ctx context.Context, wanted dialect.Request, body io.Reader, size int64) (jobs.Job, error) {
	if err := s.Gate.Admit(ctx, jobs.Batch); err != nil {
		return jobs.Job{}, err
	}
	if err := s.resolveSelection(ctx, &wanted); err != nil {
		return jobs.Job{}, err
	}
	presets, err := s.Presets(ctx)
	if err != nil {
		return jobs.Job{}, err
	}
	fromPresets, err := s.applyPresets(ctx, presets, wanted.Path)
	if err != nil {
		return jobs.Job{}, err
	}
	wanted.Merge(fromPresets)
	format, body, err := sniff.Peek(body)
	if err != nil {
		return jobs.Job{}, err
	}
	end, err := s.beginUpload(ctx, wanted.Path)
	if err != nil {
		return jobs.Job{}, err
	}
	defer end()
	if _, err := s.Originals.Put(ctx, wanted.Path, body, size, sniff.MediaType(format)); err != nil {
		return jobs.Job{}, err
	}
	defer s.Changed(wanted.Path)
	// The original is stored, so its job is due even if the client has hung up.
	return s.submit(context.WithoutCancel(ctx), wanted, jobs.Request{Origin: jobs.FromAPI, Upload: true})
}

// beginUpload makes the path's events wait, on every replica, until end is called or this process dies.
func (s *Service) beginUpload(ctx context.Context, path string) (end func(), err error) {
	id := uuid.New()
	lease := s.settings.Lease
	if err := s.uploads.begin(ctx, id, path, lease); err != nil {
		return nil, err
	}
	ctx = context.WithoutCancel(ctx)
	stopRenewing := keepRenewing(ctx, lease, func(ctx context.Context) error { return s.uploads.renew(ctx, id, lease) })
	return func() {
		stopRenewing()
		if err := s.uploads.end(ctx, id); err != nil {
			slog.WarnContext(ctx, "an upload's events wait until its lease ends", "source", path, "error", err)
		}
	}, nil
}

// actOnWaitingEvents handles the events whose upload has ended or was abandoned. Most find the upload's job, and start none.
func (s *Service) actOnWaitingEvents(ctx context.Context) error {
	for {
		upload, found, err := s.uploads.claimDue(ctx, s.settings.Lease)
		if err != nil || !found {
			return err
		}
		if upload.eventWaits {
			if _, err := s.actOnEvent(ctx, events.Event{Key: upload.path}); err != nil {
				return err // the row comes due again
			}
		}
		if err := s.uploads.remove(ctx, upload.id); err != nil {
			return err
		}
	}
}
