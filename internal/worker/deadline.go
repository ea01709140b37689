package worker

import (
	"context"
	"errors"
	"time"

	"github.com/offprint-dev/offprint/jobs"
)

// errOverdue says that an interactive task has to make room for those that somebody still waits for.
var errOverdue = errors.New("the task has outlasted its waiters")

// renderInTime is renderAll for as long as the task may stay in its lane. After that, it returns errOverdue.
func (a *attempt) renderInTime(ctx context.Context) error {
	if a.task.Lane != jobs.Interactive {
		return a.renderAll(ctx)
	}
	left := time.Until(a.task.Deadline)
	if left <= 0 {
		return errOverdue
	}
	// This is a cancellation and no deadline of the context, which callees would report as a time-out of their own.
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	a.deadline = time.AfterFunc(left, func() { stop(errOverdue) })
	defer a.deadline.Stop()

	err := a.renderAll(ctx)
	if err != nil && errors.Is(context.Cause(ctx), errOverdue) {
		return errOverdue
	}
	return err
}

// startTurn notes that the attempt has a render process. A task that has come back from the batch lane keeps it for a fair turn only.
func (a *attempt) startTurn() {
	a.turnStart = time.Now()
	if a.task.Lane == jobs.Interactive && a.task.Overdue == jobs.CrowdedOut {
		a.deadline.Reset(min(a.task.FairTurn(), time.Until(a.task.Deadline)))
	}
}

// whyOverdue tells a task that was slow itself from one that spent its time behind others.
func (a *attempt) whyOverdue() jobs.Overdue {
	if a.turnStart.IsZero() || time.Since(a.turnStart) < a.task.FairTurn() {
		return jobs.CrowdedOut
	}
	return jobs.Slow
}
