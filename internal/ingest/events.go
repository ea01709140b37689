package ingest

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/ingest/events"
	"github.com/offprint-dev/offprint/internal/source/sniff"
	"github.com/offprint-dev/offprint/internal/source/sourcepath"
	"github.com/offprint-dev/offprint/jobs"
)

const (
	eventRetryPause = 2 * time.Second
	// After this many events in a row have met an outage, the rest of their notification is not tried.
	mostHeldInARow = 3
)

// errGone is the reason of an event whose object is not there.
var errGone = fault.New(fault.SourceNotFound, "the object is gone, and any derivatives are no longer served")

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
		result, err := s.act(ctx, event)
		if err != nil && !isFinal(err) {
			outage = err
			heldInARow++
			continue
		}
		heldInARow = 0
		started = append(started, result.jobs...)
		if err != nil {
			ignored = append(ignored, client.Ignored{Path: result.key, Reason: err.Error()})
		}
	}
	if outage != nil {
		return nil, nil, outage
	}
	return started, ignored, nil
}

// isFinal reports whether trying an original again would end the same way.
func isFinal(err error) bool {
	cause := fault.As(err)
	return cause != nil && cause.Code != fault.BacklogFull && cause.Code != fault.Unavailable
}

func because(format string, args ...any) error { return fault.New(fault.InvalidValue, format, args...) }

// An eventResult holds the jobs of one event, or the key that its error is about.
type eventResult struct {
	jobs []jobs.Job
	key  string
}

// act handles an event, and logs and counts what came of it.
func (s *Service) act(ctx context.Context, event events.Event) (eventResult, error) {
	result, err := s.handleEachReading(ctx, event)
	switch {
	case err == nil:
		telemetry.Events.WithLabelValues("job").Inc()
	case !isFinal(err):
		telemetry.Events.WithLabelValues("held").Inc()
		slog.WarnContext(ctx, "an event is held back, to be tried again", "source", result.key, "error", err)
	case fault.Is(err, fault.SourceUnreadable):
		telemetry.Events.WithLabelValues("failed").Inc()
		slog.WarnContext(ctx, "an event's object cannot be read", "source", result.key, "error", err)
	default:
		telemetry.Events.WithLabelValues("ignored").Inc()
		slog.DebugContext(ctx, "event ignored", "source", result.key, "reason", err)
	}
	return result, err
}

// handleEachReading acts on both readings of a key. If both name an object, either may be the one that changed.
func (s *Service) handleEachReading(ctx context.Context, event events.Event) (eventResult, error) {
	keys := []string{event.Key}
	if event.OtherKey != "" {
		keys = append(keys, event.OtherKey)
	}
	var result eventResult
	var reason error
	for _, key := range keys {
		event.Key = key
		job, err := s.handle(ctx, event)
		switch {
		case err == nil:
			result.jobs = append(result.jobs, job)
		case !isFinal(err):
			return eventResult{key: key}, err
		case reason == nil || namesNoObject(reason) && !namesNoObject(err):
			result.key, reason = key, err
		}
	}
	if len(result.jobs) > 0 {
		return result, nil
	}
	return result, reason
}

func namesNoObject(reason error) bool {
	return fault.Is(reason, fault.SourceNotFound) || fault.Is(reason, fault.InvalidPath)
}

func (s *Service) handle(ctx context.Context, event events.Event) (jobs.Job, error) {
	bucket := cmp.Or(event.Bucket, s.settings.SourceBucket)
	switch {
	case event.Useless != "":
		return jobs.Job{}, because("%s", event.Useless)
	case event.SubscribeURL != "":
		return jobs.Job{}, s.confirmSubscription(ctx, event)
	case s.Originals.IsDerivative(bucket, event.Key):
		return jobs.Job{}, because("the object is one of Offprint's own derivatives")
	case bucket != s.settings.SourceBucket:
		return jobs.Job{}, because("the bucket %q is not the source bucket, %q", bucket, s.settings.SourceBucket)
	}
	if err := sourcepath.CheckKey(event.Key); err != nil {
		return jobs.Job{}, err
	}
	source, err := s.Jobs.Refresh(ctx, event.Key)
	s.Changed(event.Key)
	if fault.Is(err, fault.SourceNotFound) {
		return jobs.Job{}, errGone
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
	if err != nil {
		return jobs.Job{}, err
	}
	if err := s.checkWorthAJob(ctx, wanted, source.Version); err != nil {
		return jobs.Job{}, err
	}
	// An upload has its row from before the object is stored until after its job is committed.
	// So if there is no row here, Submit finds the job.
	waits, err := s.uploads.keepEvent(ctx, event.Key)
	if err != nil {
		return jobs.Job{}, err
	}
	if waits {
		return jobs.Job{}, because("an upload to this path is in progress, and the event is acted on when it ends")
	}
	return s.Submit(ctx, wanted, jobs.Request{Origin: jobs.FromEvent, UnlessUploaded: true})
}

// checkWorthAJob reads the head of an object that no job has seen, since buckets hold other files too.
func (s *Service) checkWorthAJob(ctx context.Context, wanted dialect.Request, version string) error {
	if wanted.IsEmpty() {
		return because("%s", cmp.Or(strings.Join(wanted.Warnings, "; "), "no preset matches the path"))
	}
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	if known, err := s.Jobs.Knows(ctx, wanted.Path, version); known || err != nil {
		return err
	}
	body, _, err := s.Originals.Open(ctx, wanted.Path)
	if err != nil {
		return err
	}
	defer body.Close()
	_, _, err = sniff.Peek(body)
	if fault.Is(err, fault.NotAnImage) {
		return fmt.Errorf("the object is no image: %w", err)
	}
	return err
}
