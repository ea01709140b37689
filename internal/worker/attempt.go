package worker

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/jobs"
)

// An attempt is one try at a task.
type attempt struct {
	*Worker
	task     *jobs.Task
	results  *results
	file     string // the fetched source
	overlays map[render.Overlay]string
	info     *jobs.SourceInfo // the latest that is known
}

// attempt runs a task and records how it went. It returns an error only for an
// outage, or for a panic while recording, which leaves the task to its lease.
func (w *Worker) attempt(ctx context.Context, task *jobs.Task) error {
	return telemetry.CatchPanic(ctx, "task", func() error { return w.renderAndRecord(ctx, task) })
}

// abortOnPanic runs one of an attempt's goroutines. A panic in it fails the attempt alone.
func abortOnPanic(ctx context.Context, abort context.CancelCauseFunc, work func()) {
	err := telemetry.CatchPanic(ctx, "task", func() error {
		work()
		return nil
	})
	if err != nil {
		abort(err)
	}
}

func (w *Worker) renderAndRecord(ctx context.Context, task *jobs.Task) error {
	start := time.Now()
	ctx, span := telemetry.Span(task.TraceContext(ctx), "task", trace.WithSpanKind(trace.SpanKindConsumer),
		trace.WithAttributes(attribute.String("offprint.source", task.Source.Path), attribute.StringSlice("offprint.jobs", task.Jobs)))
	defer span.End()
	ctx = telemetry.With(ctx, slog.Int64("task", task.ID), slog.Any("job_ids", task.Jobs), slog.String("source", task.Source.Path))

	working, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	go abortOnPanic(working, abort, func() { w.keepLease(working, task, abort) })

	a := &attempt{Worker: w, task: task, info: task.Source.Info, results: w.newResults(working, task, abort), overlays: map[render.Overlay]string{}}
	defer a.releaseFiles()
	err := telemetry.CatchPanic(working, "task", func() error { return a.renderAll(working) })
	report := jobs.Report{Results: a.results.wait(), Info: a.info}
	if cause := context.Cause(working); cause != nil {
		err = cause
	}
	if found := fault.As(err); found != nil {
		rest := a.failure(ctx, "", found)
		report.Rest, err = &rest, nil
	}
	err = errors.Join(err, w.finish(ctx, task, report))

	result := "done"
	switch {
	case errors.Is(err, jobs.ErrFenced):
		result, err = "fenced", nil
	case err != nil:
		result = "interrupted"
	}
	telemetry.Tasks.WithLabelValues(string(task.Lane), result).Inc()
	slog.InfoContext(ctx, "task "+result, "lane", task.Lane, "variants", len(task.Variants), "ms", time.Since(start).Milliseconds())
	return err
}

func (w *Worker) keepLease(ctx context.Context, task *jobs.Task, abort context.CancelCauseFunc) {
	for repeat.Pause(ctx, task.Lease/5) {
		renewCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), task.Lease/3) // cancelling a query would cost its connection
		if err := w.Jobs.Renew(renewCtx, task); errors.Is(err, jobs.ErrFenced) {
			abort(err)
		}
		cancel()
	}
}

// finish outwaits a database outage, so that the outage wastes no render and costs no attempt.
func (w *Worker) finish(ctx context.Context, task *jobs.Task, report jobs.Report) error {
	defer stage(ctx, "record")()
	return repeat.Until(ctx, "record a task", func(ctx context.Context) (bool, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 15*time.Second) // one try even after the drain has run out
		defer cancel()
		err := w.Jobs.Finish(ctx, task, report)
		return err == nil || errors.Is(err, jobs.ErrFenced), err
	})
}

// failure says whether another attempt may fare better. A time-out gets one more, in case the machine was busy.
func (a *attempt) failure(ctx context.Context, key string, cause *fault.Error) jobs.Result {
	crashed := cause.Code == fault.RenderCrashed || cause.Code == fault.Internal
	passing := crashed || cause.Code == fault.RenderTimeout && a.task.Failures == 0
	telemetry.Failures.WithLabelValues(string(cause.Code)).Inc()
	slog.WarnContext(ctx, "render failed", "key", key, "code", cause.Code, "error", cause.Message, "passing", passing)
	return jobs.Result{Key: key, Outcome: jobs.Outcome{Error: cause}, Passing: passing}
}
