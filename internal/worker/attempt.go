package worker

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
	"github.com/offprint-dev/offprint/jobs"
)

// An attempt is one try at a task: it fetches the source, and has a child process render the variants.
type attempt struct {
	task    *jobs.Task
	results *results

	store     *jobs.Store
	originals *originals.Resolver
	scratch   *scratch
	pool      *renderpool.Pool
	memory    *memory

	limits         render.Limits
	maxSourceBytes config.Bytes
	reservation    func() // gives back the attempt's share of memory; nil while it has none

	deadline  *time.Timer   // ends an interactive attempt
	turnStart time.Time     // zero until the attempt has a render process
	turn      time.Duration // how long it had one
	timedOut  bool

	sourceFile   string // empty until the source is fetched
	overlayFiles map[render.Overlay]string
	overlayBytes map[render.Overlay]int64 // what each takes to decode; known only under a memory limit
	info         *jobs.SourceInfo         // nil until the source's header has been read, here or earlier
}

func (w *Worker) newAttempt(task *jobs.Task, results *results) *attempt {
	return &attempt{
		task:           task,
		results:        results,
		store:          w.Jobs,
		originals:      w.Originals,
		scratch:        w.scratch,
		pool:           w.pools[task.Lane],
		memory:         w.memory,
		limits:         w.limits,
		maxSourceBytes: w.settings.MaxSourceBytes,
		overlayFiles:   map[render.Overlay]string{},
		overlayBytes:   map[render.Overlay]int64{},
		info:           task.Source.Info,
	}
}

// run renders the task, and always returns a report of what is still to be recorded. A fault is part of that report.
// The error is an interruption that the task is not to blame for: an outage, a shutdown or a lost lease.
func (a *attempt) run(ctx context.Context) (jobs.Report, error) {
	defer a.releaseMemory()
	stoppedBy := telemetry.CatchPanic(ctx, "task", func() error { return a.renderInTime(ctx) })
	if !a.turnStart.IsZero() {
		a.turn = time.Since(a.turnStart)
	}
	var overdue jobs.Overdue
	if errors.Is(stoppedBy, errOverdue) {
		overdue = a.whyOverdue()
		stoppedBy = nil
	}
	unrecorded := a.results.wait()
	report := jobs.Report{Results: unrecorded, Info: a.info, Overdue: overdue}

	// If another goroutine aborted the attempt, rendering saw only a cancelled context, and the cause says more.
	if cause := context.Cause(ctx); cause != nil {
		stoppedBy = cause
	}
	if found := fault.As(stoppedBy); found != nil {
		report.Rest = new(a.failure(ctx, "", found))
		stoppedBy = nil
	}
	if a.timedOut && a.task.Lane == jobs.Interactive {
		report.Overdue = jobs.Slow // The retry would hold the slot for as long again.
	}
	return report, stoppedBy
}

// failVariant gives one variant a fault as its result.
func (a *attempt) failVariant(ctx context.Context, key string, cause *fault.Error) {
	a.results.add(a.failure(ctx, key, cause))
}

// failure logs and counts a fault, and makes a result of it that says whether another attempt may fare better.
func (a *attempt) failure(ctx context.Context, key string, cause *fault.Error) jobs.Result {
	crashed := cause.Code == fault.RenderCrashed || cause.Code == fault.Internal
	firstTimeout := cause.Code == fault.RenderTimeout && a.task.Failures == 0 // The machine may have been busy.
	worthRetrying := crashed || firstTimeout
	a.timedOut = a.timedOut || cause.Code == fault.RenderTimeout

	telemetry.Failures.WithLabelValues(string(cause.Code)).Inc()
	slog.WarnContext(ctx, "render failed", "key", key, "code", cause.Code, "error", cause.Message, "passing", worthRetrying)
	return jobs.Result{Key: key, Outcome: jobs.Outcome{Error: cause}, Passing: worthRetrying}
}
