package worker

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/jobs"
)

// runTask makes one attempt at a claimed task, under its lease, and records how that went.
// It returns how long the attempt had a render process, and an error only if it was interrupted, or could not be recorded.
func (w *Worker) runTask(ctx context.Context, task *jobs.Task) (time.Duration, error) {
	start := time.Now()
	ctx, span := startTaskSpan(ctx, task)
	defer span.End()
	ctx = telemetry.With(ctx, slog.Int64("task", task.ID), slog.Any("job_ids", task.Jobs), slog.String("source", task.Source.Path))

	working, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	go abortOnPanic(working, abort, func() { w.keepLease(working, task, abort) })

	attempt := w.newAttempt(task, w.startResults(working, task, abort))
	defer attempt.releaseFiles()
	report, interruption := attempt.run(working)
	recordErr := w.finish(ctx, task, report)

	err := errors.Join(interruption, recordErr)
	if errors.Is(err, jobs.ErrFenced) {
		logEnd(ctx, task, "fenced", start) // The task is no longer this worker's, which is no failure of the worker.
		return attempt.turn, nil
	}
	if err != nil {
		logEnd(ctx, task, "interrupted", start)
		return attempt.turn, err
	}
	if report.Overdue != "" {
		logEnd(telemetry.With(ctx, slog.String("overdue", string(report.Overdue))), task, "moved", start)
		return attempt.turn, nil
	}
	logEnd(ctx, task, "done", start)
	return attempt.turn, nil
}

// startTaskSpan continues the trace of the request that asked for the task.
func startTaskSpan(ctx context.Context, task *jobs.Task) (context.Context, trace.Span) {
	attributes := trace.WithAttributes(
		attribute.String("offprint.source", task.Source.Path),
		attribute.StringSlice("offprint.jobs", task.Jobs),
	)
	return telemetry.Span(task.TraceContext(ctx), "task", trace.WithSpanKind(trace.SpanKindConsumer), attributes)
}

func logEnd(ctx context.Context, task *jobs.Task, result string, start time.Time) {
	telemetry.Tasks.WithLabelValues(string(task.Lane), result).Inc()
	slog.InfoContext(ctx, "task "+result, "lane", task.Lane, "variants", len(task.Variants), "ms", time.Since(start).Milliseconds())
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

// keepLease renews the task's lease until ctx ends, and aborts the attempt if the task is no longer this worker's.
// Any other failure is left to the next renewal.
func (w *Worker) keepLease(ctx context.Context, task *jobs.Task, abort context.CancelCauseFunc) {
	for repeat.Pause(ctx, task.Lease/5) {
		// The query outlives ctx, because cancelling it would cost its connection.
		renewCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), task.Lease/3)
		err := w.Jobs.Renew(renewCtx, task)
		cancel()
		if errors.Is(err, jobs.ErrFenced) {
			abort(err)
		}
	}
}

// finish records the end of an attempt. It waits out a database outage, so that the outage wastes no render and costs no attempt.
func (w *Worker) finish(ctx context.Context, task *jobs.Task, report jobs.Report) error {
	endStage := startStage(ctx, "record")
	defer endStage()
	return repeat.Until(ctx, "record a task", func(ctx context.Context) (bool, error) {
		// There is one try even after the drain time-out has run out.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 15*time.Second)
		defer cancel()
		err := w.Jobs.Finish(ctx, task, report)
		done := err == nil || errors.Is(err, jobs.ErrFenced)
		return done, err
	})
}
