// Package worker takes tasks from the queue, and turns each into stored and recorded variants.
package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
	"github.com/offprint-dev/offprint/jobs"
)

// slotsPerChild lets one task fetch or upload while another has the child.
const slotsPerChild = 2

// batchNiceness gives a waiting caller the CPU ahead of batch renders that are already running.
const batchNiceness = 15

type worker struct {
	*connections.Backend
	settings config.Settings
	limits   render.Limits
	scratch  *scratch
	pools    map[jobs.Lane]*renderpool.Pool
	memory   *semaphore.Weighted
}

// Run works until ctx ends, and then lets the tasks in progress finish, for as long as the drain time-out allows.
func Run(ctx context.Context, settings config.Settings, b *connections.Backend) error {
	scratch, err := openScratch(settings.Worker.ScratchDir, int64(settings.Worker.MasterCache))
	if err != nil {
		return config.Errorf("scratch-dir", "%w", err)
	}
	defer scratch.close()
	stopMetrics, err := serveMetrics(ctx, settings, b.Jobs)
	if err != nil {
		return err
	}
	defer stopMetrics()

	w := &worker{
		Backend: b, settings: settings, scratch: scratch, pools: map[jobs.Lane]*renderpool.Pool{},
		limits: render.Limits{SourcePixels: int64(settings.Worker.MaxSourceMegapixels) * 1e6, Output: settings.OutputLimits()},
		memory: semaphore.NewWeighted(int64(settings.Worker.MemoryBudget)),
	}
	concurrency := cmp.Or(settings.Worker.Concurrency, runtime.GOMAXPROCS(0))
	for lane, niceness := range map[jobs.Lane]int{jobs.Interactive: 0, jobs.Batch: batchNiceness} {
		w.pools[lane] = renderpool.New(renderpool.Options{
			Size: concurrency, Niceness: niceness, Timeout: settings.Worker.RenderTimeout,
			MaxTasks: settings.Worker.ChildTasks, MaxMemory: int64(settings.Worker.ChildMemory),
		})
		defer w.pools[lane].Close()
	}
	if err := w.warmUp(ctx); err != nil {
		return fmt.Errorf("start a render process: %w", err)
	}
	if err := b.Prepare(ctx); err != nil {
		return err
	}
	slog.InfoContext(ctx, "worker is ready", "concurrency", concurrency, "libvips", vips.Version())
	w.work(ctx, concurrency*slotsPerChild)
	return nil
}

// warmUp spares the first caller a child's start.
func (w *worker) warmUp(ctx context.Context) error {
	session, err := w.pools[jobs.Interactive].Acquire(ctx)
	if err != nil {
		return err
	}
	defer session.Release(ctx)
	return session.Start()
}

var errShutdown = errors.New("the worker is shutting down")

func (w *worker) work(ctx context.Context, slots int) {
	draining, abandon := context.WithCancelCause(context.WithoutCancel(ctx))
	defer abandon(nil)
	defer context.AfterFunc(ctx, func() {
		if repeat.Pause(draining, w.settings.DrainTimeout) {
			abandon(errShutdown)
		}
	})()

	var group sync.WaitGroup
	defer group.Wait()
	group.Go(func() { w.Jobs.Sweep(ctx) })
	group.Go(func() { w.Identity.Watch(ctx) })
	for lane := range w.pools {
		for range slots {
			group.Go(func() {
				repeat.Every(ctx, 500*time.Millisecond, "work on the "+string(lane)+" lane", func(ctx context.Context) error {
					return w.fillSlot(ctx, draining, lane)
				})
			})
		}
	}
}

// fillSlot runs one task after another, until an outage or the end of ctx.
func (w *worker) fillSlot(ctx, draining context.Context, lane jobs.Lane) error {
	for ctx.Err() == nil {
		ticket, err := w.nextTicket(ctx, lane)
		if err != nil {
			return err
		}
		claimCtx, cancel := context.WithTimeout(draining, 10*time.Second)
		task, err := w.Jobs.Claim(claimCtx, ticket)
		cancel()
		if err != nil && !errors.Is(err, jobs.ErrFenced) {
			return err // the ticket comes round again
		}
		ticket.Ack()
		if task == nil {
			continue
		}
		if err := w.attempt(draining, task); err != nil {
			return err
		}
	}
	return nil
}

// nextTicket takes no ticket while the stores are not the deployment's, and checks again after the wait.
func (w *worker) nextTicket(ctx context.Context, lane jobs.Lane) (jobs.Ticket, error) {
	if err := w.Identity.Mismatch(); err != nil {
		return jobs.Ticket{}, err
	}
	ticket, err := w.Queue.Next(ctx, lane)
	if err != nil {
		return jobs.Ticket{}, err
	}
	return ticket, w.Identity.Mismatch()
}
