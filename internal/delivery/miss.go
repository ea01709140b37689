package delivery

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/source/deferred"
	"github.com/offprint-dev/offprint/jobs"
)

var errStillRendering = fault.New(fault.StillRendering, "the variant is not ready yet; the render goes on, so ask again")

// clientLimitError says whose limit refused a render, so that other clients who shared its flight can tell that it was not theirs.
type clientLimitError struct {
	client string
	cause  error
}

func (e clientLimitError) Error() string { return e.cause.Error() }

func (e clientLimitError) Unwrap() error { return e.cause }

// render waits for a job. Equal requests share it within this process, and
// the jobs of other processes share its variants.
func (s *Service) render(ctx context.Context, source *cachedSource, want Want) (Found, error) {
	if !s.misses.startWaiting() {
		return Found{}, fault.New(fault.BacklogFull, "%d requests are waiting for renders already; try again later", s.settings.MaxMisses)
	}
	defer s.misses.stopWaiting()

	flightKey := fmt.Sprint(source.serial, want.Configs, want.Deferred)
	flight := s.flights.DoChan(flightKey, func() (any, error) {
		return s.renderForClient(ctx, source, want)
	})
	select {
	case result := <-flight:
		refusal, isRefusal := errors.AsType[clientLimitError](result.Err)
		if isRefusal && refusal.client != want.Client {
			return s.render(ctx, source, want)
		}
		found, _ := result.Val.(Found)
		return found, result.Err
	case <-ctx.Done():
		return Found{}, errStillRendering
	}
}

// renderForClient counts a render against the client that began it. The render goes on if that client leaves.
func (s *Service) renderForClient(ctx context.Context, source *cachedSource, want Want) (Found, error) {
	if !s.misses.startRender(want.Client) {
		cause := fault.New(fault.TooManyRequests,
			"this client is waiting for %d renders already; try again when one has finished", s.settings.MaxClientMisses)
		return Found{}, clientLimitError{client: want.Client, cause: cause}
	}
	defer s.misses.endRender(want.Client)

	// DoChan raises a panic again on a goroutine of its own, where nothing could catch it.
	var found Found
	err := telemetry.CatchPanic(ctx, "request", func() (err error) {
		found, err = s.runJob(context.WithoutCancel(ctx), source, want)
		return err
	})
	return found, err
}

// runJob renders the wanted variants, and caches what the job has found out.
func (s *Service) runJob(ctx context.Context, source *cachedSource, want Want) (Found, error) {
	job, err := s.submitAndWait(ctx, source.path, want)
	if fault.Is(err, fault.SourceNotFound) {
		return Found{}, errSourceChanged
	}
	if err != nil {
		return Found{}, err
	}
	if job.FinishedAt == nil {
		return Found{}, errStillRendering
	}
	if jobIsOutdated(job, source.current.Load().Version) {
		return Found{}, errSourceChanged
	}
	if job.Error != nil {
		return Found{}, job.Error
	}

	if job.Source.Info != nil {
		source.current.Store(&job.Source)
	}
	for _, variant := range job.Variants {
		s.remember(source, variant)
	}
	return Found{Source: job.Source, Variants: job.Variants}, nil
}

// submitAndWait returns the job when it has finished, or as it stands when the delivery wait is over.
func (s *Service) submitAndWait(ctx context.Context, path string, want Want) (jobs.Job, error) {
	ctx, cancel := context.WithTimeout(ctx, s.settings.DeliveryWait+dependencyTimeout)
	defer cancel()
	waiting, stopWaiting := context.WithTimeout(ctx, s.settings.DeliveryWait)
	defer stopWaiting()

	if err := s.Gate.Admit(ctx, jobs.Interactive); err != nil {
		return jobs.Job{}, fmt.Errorf("admit a render: %w", err)
	}
	job, err := s.Jobs.Submit(ctx, jobs.Request{
		Path:     path,
		Configs:  want.Configs,
		Deferred: deferred.Stored(want.Deferred),
		Origin:   jobs.FromDelivery,
		Wait:     s.settings.DeliveryWait,
	})
	if err != nil {
		return jobs.Job{}, fmt.Errorf("submit a render: %w", err)
	}
	if job.FinishedAt != nil {
		return job, nil
	}
	slog.DebugContext(ctx, "waiting for a render", "job_id", job.ID)
	job, err = s.Jobs.Wait(ctx, job.ID, waiting.Done())
	if err != nil {
		return jobs.Job{}, fmt.Errorf("wait for a render: %w", err)
	}
	return job, nil
}

// jobIsOutdated reports whether the source was replaced or purged since the request saw it in the given version.
func jobIsOutdated(job jobs.Job, version string) bool {
	return job.Source.Version != version ||
		job.State == jobs.Cancelled ||
		saysSourceChanged(job.Error) ||
		slices.ContainsFunc(job.Variants, isOutdated)
}
