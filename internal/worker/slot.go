package worker

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/jobs"
)

// A slot usually works on one task. While the batch lane's tasks are so quick that claiming one costs as much as rendering it,
// a slot takes a handful at once. They share a claim, and wait for the object store side by side.
const (
	largestHandful = 16
	// handfulTime is how long a handful may keep a render process busy. That much work can wait here while another worker is idle.
	handfulTime = 100 * time.Millisecond
	// largestSourceInHandful bounds the scratch space, and what a slot hoards when large sources follow small ones.
	largestSourceInHandful = 1 << 20
)

// fillSlot runs one handful of tasks after another, until an outage or the end of ctx.
func (w *Worker) fillSlot(ctx, draining context.Context, lane jobs.Lane) error {
	wanted := 1
	for ctx.Err() == nil {
		tickets, err := w.nextTickets(ctx, lane, wanted)
		if err != nil {
			return err
		}
		claimCtx, cancel := context.WithTimeout(draining, 10*time.Second)
		tasks, err := w.Jobs.ClaimAll(claimCtx, tickets)
		cancel()
		if err != nil {
			return err // Without an Ack, the tickets are delivered again.
		}
		for _, ticket := range tickets {
			ticket.Ack()
		}
		if len(tasks) == 0 {
			continue // The tickets were out of date.
		}
		busy, err := w.runHandful(draining, tasks)
		if err != nil {
			return err
		}
		if lane == jobs.Batch {
			wanted = nextHandful(len(tickets), busy/time.Duration(len(tasks)))
		}
	}
	return nil
}

// nextHandful grows by steps and shrinks at once.
func nextHandful(last int, timeOfATask time.Duration) int {
	fitting := int(handfulTime / max(timeOfATask, time.Microsecond))
	return max(min(fitting, 2*last, largestHandful), 1)
}

// nextTickets takes no ticket while the stores are not the deployment's, and checks again after the wait.
func (w *Worker) nextTickets(ctx context.Context, lane jobs.Lane, most int) ([]jobs.Ticket, error) {
	if err := w.Identity.Mismatch(); err != nil {
		return nil, err
	}
	tickets, err := w.Queue.NextFew(ctx, lane, most)
	if err != nil {
		return nil, err
	}
	return tickets, w.Identity.Mismatch()
}

// runHandful returns how long the tasks kept render processes busy.
func (w *Worker) runHandful(ctx context.Context, tasks []*jobs.Task) (time.Duration, error) {
	turns := make([]time.Duration, len(tasks))
	errs := make([]error, len(tasks))
	run := func(i int) {
		// A panic that gets this far leaves the task to be taken again when its lease ends.
		errs[i] = telemetry.CatchPanic(ctx, "task", func() (err error) {
			turns[i], err = w.runTask(ctx, tasks[i])
			return err
		})
	}
	var others sync.WaitGroup
	for i := 1; i < len(tasks); i++ {
		if tasks[i].Source.Bytes <= largestSourceInHandful {
			others.Go(func() { run(i) })
			continue
		}
		turns[i] = handfulTime * largestHandful // so that the next handful is a single task
		others.Go(func() { errs[i] = w.handBack(ctx, tasks[i]) })
	}
	run(0)
	others.Wait()

	var busy time.Duration
	for _, turn := range turns {
		busy += turn
	}
	return busy, errors.Join(errs...)
}

// handBack queues a task again, at no cost to its attempts.
func (w *Worker) handBack(ctx context.Context, task *jobs.Task) error {
	err := w.finish(ctx, task, jobs.Report{})
	if err != nil && !errors.Is(err, jobs.ErrFenced) {
		return fmt.Errorf("hand a task back: %w", err)
	}
	return nil
}
