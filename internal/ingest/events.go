package ingest

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strings"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/events"
	"github.com/offprint-dev/offprint/internal/fault"
	"github.com/offprint-dev/offprint/internal/origin"
	"github.com/offprint-dev/offprint/internal/sniff"
	"github.com/offprint-dev/offprint/internal/telemetry"
	"github.com/offprint-dev/offprint/jobs"
)

// Notify acts on a bucket notification. Apart from a body that is not JSON, it
// returns an error only if sending the notification again may help.
func (s *Service) Notify(ctx context.Context, body []byte) (started []jobs.Job, ignored []client.Ignored, err error) {
	parsed, err := events.Parse(body)
	if err != nil {
		return nil, nil, err
	}
	for _, event := range parsed {
		job, err := s.handle(ctx, event)
		switch {
		case err == nil:
			started = append(started, job)
			telemetry.Events.WithLabelValues("job").Inc()
		case isFinal(err):
			ignored = append(ignored, client.Ignored{Path: event.Key, Reason: err.Error()})
			telemetry.Events.WithLabelValues("ignored").Inc()
			slog.DebugContext(ctx, "event ignored", "source", event.Key, "reason", err)
		default:
			return nil, nil, err
		}
	}
	return started, ignored, nil
}

// isFinal reports whether trying an original again would end the same way.
func isFinal(err error) bool { return fault.As(err) != nil && !fault.Is(err, fault.BacklogFull) }

func because(format string, args ...any) error { return fault.New(fault.InvalidValue, format, args...) }

func (s *Service) handle(ctx context.Context, event events.Event) (jobs.Job, error) {
	bucket := cmp.Or(event.Bucket, s.settings.SourceBucket)
	switch {
	case event.Useless != "":
		return jobs.Job{}, because("%s", event.Useless)
	case event.SubscribeURL != "":
		return jobs.Job{}, s.confirmSubscription(ctx, event)
	case s.backend.Origins.IsDerivative(bucket, event.Key):
		return jobs.Job{}, because("the object is one of Offprint's own derivatives")
	case bucket != s.settings.SourceBucket:
		return jobs.Job{}, because("the bucket %q is not the source bucket, %q", bucket, s.settings.SourceBucket)
	}
	if err := origin.CheckKey(event.Key); err != nil {
		return jobs.Job{}, err
	}
	source, err := s.backend.Jobs.Refresh(ctx, event.Key)
	s.changed(event.Key)
	if fault.Is(err, fault.SourceNotFound) {
		s.deleteObjects(ctx, event.Key)
		return jobs.Job{}, because("the object is gone, and any derivatives are removed")
	}
	if err != nil {
		return jobs.Job{}, err
	}
	if event.Removed && source.Info != nil {
		return jobs.Job{}, because("the object is there again, with its derivatives")
	}
	presets, err := s.Presets(ctx)
	if err != nil {
		return jobs.Job{}, err
	}
	wanted, err := s.matching(ctx, presets, event.Key)
	if err == nil {
		err = s.checkWorthAJob(ctx, wanted, source.Version)
	}
	if err != nil {
		return jobs.Job{}, err
	}
	return s.Submit(ctx, wanted, jobs.Request{Origin: jobs.FromEvent})
}

// checkWorthAJob reads the head of an object that no job has seen, since buckets hold other files too.
func (s *Service) checkWorthAJob(ctx context.Context, wanted dialect.Request, version string) error {
	if wanted.IsEmpty() {
		return because("%s", cmp.Or(strings.Join(wanted.Warnings, "; "), "no preset matches the path"))
	}
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	if known, err := s.backend.Jobs.Knows(ctx, wanted.Path, version); known || err != nil {
		return err
	}
	body, _, err := s.backend.Origins.Open(ctx, wanted.Path)
	if err != nil {
		return err
	}
	defer body.Close()
	if _, _, err := sniff.Peek(body); err != nil {
		return fmt.Errorf("the object is no image: %w", err)
	}
	return nil
}
