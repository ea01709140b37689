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

// File is the content of an upload.
type File struct {
	Body io.Reader
	// Size is -1 if it is unknown.
	Size int64
	// CreateOnly refuses to overwrite, with the fault already_exists.
	CreateOnly bool

	// beforeStoring, if set, runs once the last byte has arrived. If it fails, nothing is stored.
	beforeStoring func(context.Context) error
}

const nothingToRender = "nothing was rendered, since there is no query and no preset matches; " +
	"ask /img/ for a picture, as preview_url does, or upload with a query such as w=400;800"

// Upload stores an original, and starts one job for what is wanted and for the
// matching presets. Whatever can refuse it does so before anything is written.
func (s *Service) Upload(ctx context.Context, wanted dialect.Request, file File) (jobs.Job, error) {
	if err := s.Gate.Admit(ctx, jobs.Batch); err != nil {
		return jobs.Job{}, err
	}
	if err := s.resolve(ctx, &wanted); err != nil {
		return jobs.Job{}, err
	}
	if file.CreateOnly {
		// This spares the client sending a file in vain. The store has the last word.
		if err := s.Originals.CheckAbsent(ctx, wanted.Path); err != nil {
			return jobs.Job{}, err
		}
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
	if wanted.IsEmpty() {
		wanted.Warnings = append(wanted.Warnings, nothingToRender)
	}
	format, whole, err := sniff.Peek(file.Body)
	if err != nil {
		return jobs.Job{}, err
	}
	file.Body = whole
	end, err := s.beginUpload(ctx, wanted.Path)
	if err != nil {
		return jobs.Job{}, err
	}
	defer end()
	if err := s.storeOriginal(ctx, wanted.Path, file, sniff.MediaType(format)); err != nil {
		return jobs.Job{}, err
	}
	defer s.Changed(wanted.Path)
	// The original is stored, so its job is due even if the client has hung up.
	return s.submit(context.WithoutCancel(ctx), wanted, jobs.Request{Origin: jobs.FromAPI, Upload: true})
}

func (s *Service) storeOriginal(ctx context.Context, path string, file File, mediaType string) error {
	put := s.Originals.Put
	if file.CreateOnly {
		put = s.Originals.PutNew
	}
	if file.beforeStoring == nil {
		_, err := put(ctx, path, file.Body, file.Size, mediaType)
		return err
	}
	body := &gatedBody{reader: file.Body, left: file.Size, check: func() error { return file.beforeStoring(ctx) }}
	_, err := put(ctx, path, body, file.Size, mediaType)
	if refusal := body.close(); refusal != nil {
		return refusal // The store reports it as a failure of its own.
	}
	return err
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
