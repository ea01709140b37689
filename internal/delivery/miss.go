package delivery

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/source/deferred"
	"github.com/offprint-dev/offprint/jobs"
)

// render waits for a job. Equal requests share it within this process, and
// the jobs of other processes share its variants.
func (s *Service) render(ctx context.Context, src *source, want Want) (Found, error) {
	if !s.waiting.enter() {
		return Found{}, fault.New(fault.BacklogFull, "%d requests are waiting for renders already; try again later", s.settings.MaxMisses)
	}
	defer s.waiting.leave()

	flight := s.flights.DoChan(fmt.Sprint(src.serial, want.Configs, want.Deferred), func() (any, error) {
		if !s.waiting.startFor(want.Client) {
			return Found{}, refusedClientError{want.Client, fault.New(fault.TooManyRequests, "this client is waiting for %d renders already; try again when one has finished", s.settings.MaxClientMisses)}
		}
		defer s.waiting.endFor(want.Client)
		// DoChan raises a panic again on a goroutine of its own, where nothing could catch it.
		var found Found
		err := telemetry.CatchPanic(ctx, "request", func() (err error) {
			found, err = s.submitAndWait(context.WithoutCancel(ctx), src, want)
			return err
		})
		return found, err
	})
	select {
	case result := <-flight:
		if refused, ok := errors.AsType[refusedClientError](result.Err); ok && refused.client != want.Client {
			return s.render(ctx, src, want)
		}
		found, _ := result.Val.(Found)
		return found, result.Err
	case <-ctx.Done():
		return Found{}, errStillRendering
	}
}

// refusedClientError must not turn away another client that happened to ask for the same.
type refusedClientError struct {
	client string
	error
}

func (r refusedClientError) Unwrap() error { return r.error }

var errStillRendering = fault.New(fault.StillRendering, "the variant is not ready yet; the render goes on, so ask again")

func (s *Service) submitAndWait(ctx context.Context, src *source, want Want) (Found, error) {
	ctx, cancel := context.WithTimeout(ctx, s.settings.DeliveryWait+dependencyTimeout)
	defer cancel()
	deadline, stop := context.WithTimeout(ctx, s.settings.DeliveryWait)
	defer stop()
	if err := s.Gate.Admit(ctx, jobs.Interactive); err != nil {
		return Found{}, err
	}
	job, err := s.Jobs.Submit(ctx, jobs.Request{Path: src.path, Configs: want.Configs, Deferred: deferred.Stored(want.Deferred), Origin: jobs.FromDelivery})
	if err == nil && job.FinishedAt == nil {
		slog.DebugContext(ctx, "waiting for a render", "job_id", job.ID)
		job, err = s.Jobs.Wait(ctx, job.ID, deadline.Done())
	}
	switch {
	case fault.Is(err, fault.SourceNotFound):
		return Found{}, errMoved
	case err != nil:
		return Found{}, err
	case job.FinishedAt == nil:
		return Found{}, errStillRendering
	case job.Source.Version != src.current.Load().Version, job.State == jobs.Cancelled,
		outdated(jobs.Variant{Outcome: jobs.Outcome{Error: job.Error}}), slices.ContainsFunc(job.Variants, outdated):
		return Found{}, errMoved
	case job.Error != nil:
		return Found{}, job.Error
	}
	if job.Source.Info != nil {
		src.current.Store(&job.Source)
	}
	for _, v := range job.Variants {
		s.remember(src, v)
	}
	return Found{job.Source, job.Variants}, nil
}

// waiting bounds the requests that wait for renders, and the renders that one client has started.
type waiting struct {
	most, mostEach int

	mu       sync.Mutex
	requests int
	byClient map[string]int
}

func (w *waiting) enter() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.requests >= w.most {
		return false
	}
	w.requests++
	return true
}

func (w *waiting) leave() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.requests--
}

func (w *waiting) startFor(client string) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byClient[client] >= w.mostEach {
		return false
	}
	w.byClient[client]++
	return true
}

func (w *waiting) endFor(client string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byClient[client]--; w.byClient[client] == 0 {
		delete(w.byClient, client)
	}
}
