package ingest

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strings"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/internal/ingest/events"
	"github.com/offprint-dev/offprint/internal/source/sniff"
	"github.com/offprint-dev/offprint/jobs"
)

// After this many events in a row have met an outage, the rest of their notification is not tried.
const mostHeldInARow = 3

// Notify acts on a bucket notification. Apart from a body that is not JSON, it
// returns an error only if sending the notification again may help.
func (s *Service) Notify(ctx context.Context, body []byte) (started []jobs.Job, ignored []client.Ignored, err error) {
	parsed, err := events.Parse(body)
	if err != nil {
		return nil, nil, err
	}
	var outage error
	heldInARow := 0
	for i, event := range parsed {
		if heldInARow == mostHeldInARow {
			telemetry.Events.WithLabelValues("held").Add(float64(len(parsed) - i))
			break
		}
		result, err := s.actOnEvent(ctx, event)
		if err != nil {
			outage = err
			heldInARow++
			continue
		}
		heldInARow = 0
		if result.hasJobs() {
			started = append(started, result.jobs...)
		} else {
			ignored = append(ignored, client.Ignored{Path: result.key, Reason: result.reason})
		}
	}
	if outage != nil {
		return nil, nil, outage
	}
	return started, ignored, nil
}

// actOnEvent handles an event, and logs and counts what came of it. An error means that the event must be tried again.
func (s *Service) actOnEvent(ctx context.Context, event events.Event) (outcome, error) {
	result, err := s.actOnKey(ctx, event, event.Key)
	if err != nil {
		return outcome{}, err
	}
	// A key that may or may not be encoded has two readings. If both name an object, either may be the one that changed.
	if event.OtherKey != "" {
		other, err := s.actOnKey(ctx, event, event.OtherKey)
		if err != nil {
			return outcome{}, err
		}
		result = combine(result, other)
	}

	switch {
	case result.hasJobs():
		telemetry.Events.WithLabelValues("job").Inc()
	case result.unreadable:
		telemetry.Events.WithLabelValues("failed").Inc()
		slog.WarnContext(ctx, "an event's object cannot be read", "source", result.key, "error", result.reason)
	default:
		telemetry.Events.WithLabelValues("ignored").Inc()
		slog.DebugContext(ctx, "event ignored", "source", result.key, "reason", result.reason)
	}
	return result, nil
}

// actOnKey handles one reading of an event's key. A final error becomes the outcome, and any other holds the event back.
func (s *Service) actOnKey(ctx context.Context, event events.Event, key string) (outcome, error) {
	event.Key = key
	result, err := s.route(ctx, event)
	if mayPass(err) {
		telemetry.Events.WithLabelValues("held").Inc()
		slog.WarnContext(ctx, "an event is held back, to be tried again", "source", key, "error", err)
		return outcome{}, err
	}
	if err != nil {
		result = refusedBy(err)
	}
	result.key = key
	return result, nil
}

// route sorts out the events that are not about an original, and passes on the others.
func (s *Service) route(ctx context.Context, event events.Event) (outcome, error) {
	bucket := cmp.Or(event.Bucket, s.settings.SourceBucket)
	switch {
	case event.Useless != "":
		return ignore("%s", event.Useless), nil
	case event.SubscribeURL != "":
		return s.confirmSubscription(ctx, event)
	case s.Originals.IsDerivative(bucket, event.Key):
		return ignore("the object is one of Offprint's own derivatives"), nil
	case bucket != s.settings.SourceBucket:
		return ignore("the bucket %q is not the source bucket, %q", bucket, s.settings.SourceBucket), nil
	}
	if err := sourcepath.CheckKey(event.Key); err != nil {
		return outcome{}, err
	}
	return s.actOnOriginal(ctx, event)
}

// actOnOriginal goes by what the bucket holds now, since events come late, twice and out of order.
func (s *Service) actOnOriginal(ctx context.Context, event events.Event) (outcome, error) {
	source, err := s.Jobs.Refresh(ctx, event.Key)
	s.Changed(event.Key)
	if fault.Is(err, fault.SourceNotFound) {
		return outcome{reason: "the object is gone, and any derivatives are no longer served", noObject: true}, nil
	}
	if err != nil {
		return outcome{}, err
	}
	if event.Removed && source.Info != nil {
		return ignore("the object is there again, with its derivatives"), nil
	}

	presets, err := s.Presets(ctx)
	if err != nil {
		return outcome{}, err
	}
	wanted, err := s.applyPresets(ctx, presets, event.Key)
	if err != nil {
		return outcome{}, err
	}
	reason, err := s.reasonToSkip(ctx, wanted, source.Version)
	if err != nil {
		return outcome{}, err
	}
	if reason != "" {
		return ignore("%s", reason), nil
	}

	// An upload has its row from before the object is stored until after its job is committed.
	// So if there is no row here, Submit finds the job.
	waits, err := s.uploads.keepEvent(ctx, event.Key)
	if err != nil {
		return outcome{}, err
	}
	if waits {
		return ignore("an upload to this path is in progress, and the event is acted on when it ends"), nil
	}
	job, err := s.Submit(ctx, wanted, jobs.Request{Origin: jobs.FromEvent, UnlessUploaded: true})
	if err != nil {
		return outcome{}, err
	}
	return outcome{jobs: []jobs.Job{job}}, nil
}

// reasonToSkip says why an object is not worth a job, and is empty if it is.
// It reads the head of an object that no job has seen, since buckets hold other files too.
func (s *Service) reasonToSkip(ctx context.Context, wanted dialect.Request, version string) (string, error) {
	if wanted.IsEmpty() {
		warnings := strings.Join(wanted.Warnings, "; ")
		return cmp.Or(warnings, "no preset matches the path"), nil
	}
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	known, err := s.Jobs.Knows(ctx, wanted.Path, version)
	if err != nil {
		return "", fmt.Errorf("look up the original: %w", err)
	}
	if known {
		return "", nil
	}
	body, _, err := s.Originals.Open(ctx, wanted.Path)
	if err != nil {
		return "", err
	}
	defer body.Close()
	_, _, err = sniff.Peek(body)
	if fault.Is(err, fault.NotAnImage) {
		return "the object is no image: " + err.Error(), nil
	}
	return "", err
}
