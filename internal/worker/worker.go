// Package worker takes tasks from the queue, and turns each into stored and recorded variants.
//
// A task goes from Worker.Run through a slot (slot.go) and runTask (task.go) to an attempt, which fetches its source (fetch.go),
// has a child process render it (render.go), and stores each variant (results.go).
package worker

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"runtime"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/source/identity"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
	_ "github.com/offprint-dev/offprint/internal/worker/timerslack" // for this process and its children
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// slotsPerChild lets one task fetch or upload while another has the child.
const slotsPerChild = 2

// batchNiceness gives a waiting caller the CPU ahead of batch renders that are already running.
const batchNiceness = 15

// Dependencies are what a worker uses.
type Dependencies struct {
	Queue       *jobs.Queue
	Jobs        *jobs.Store
	Originals   *originals.Resolver
	Derivatives storage.Bucket
	Identity    *identity.Guard
}

// Worker renders the tasks of both lanes.
type Worker struct {
	Dependencies
	settings    config.Settings
	limits      render.Limits
	concurrency int
	scratch     *scratch
	pools       map[jobs.Lane]*renderpool.Pool
	memory      *memory
}

// New makes the worker's scratch folder. Close removes it.
func New(settings config.Settings, dependencies Dependencies) (*Worker, error) {
	scratch, err := openScratch(settings.Worker.ScratchDir, int64(settings.Worker.MasterCache))
	if err != nil {
		return nil, config.Errorf("scratch-dir", "%w", err)
	}
	policy, err := renderpool.SandboxPolicy(settings, scratch.dir)
	if err != nil {
		scratch.close()
		return nil, err
	}
	concurrency := cmp.Or(settings.Worker.Concurrency, runtime.GOMAXPROCS(0))
	memory := newMemory(settings.Worker, concurrency, isInMemory(scratch.dir))
	if memory.largestFile > 0 {
		scratch.keepNothing()
	}
	newPool := func(niceness int) *renderpool.Pool {
		return renderpool.New(renderpool.Options{
			Size:           concurrency,
			Niceness:       niceness,
			Timeout:        settings.Worker.RenderTimeout,
			MaxTasks:       settings.Worker.ChildTasks,
			MaxMemory:      int64(settings.Worker.ChildMemory),
			Sandbox:        policy,
			RequireSandbox: settings.Worker.RequireSandbox,
		})
	}
	limits := render.Limits{
		SourcePixels: int64(settings.Worker.MaxSourceMegapixels) * 1e6,
		Output:       settings.OutputLimits(),
	}
	return &Worker{
		Dependencies: dependencies,
		settings:     settings,
		limits:       limits,
		concurrency:  concurrency,
		scratch:      scratch,
		pools:        map[jobs.Lane]*renderpool.Pool{jobs.Interactive: newPool(0), jobs.Batch: newPool(batchNiceness)},
		memory:       memory,
	}, nil
}

// Close ends the render processes, and removes the scratch folder.
func (w *Worker) Close() {
	for _, pool := range w.pools {
		pool.Close()
	}
	w.scratch.close()
}

// WarmUp starts a render process, so that the first caller need not wait for one. It warns of gaps in the confinement.
func (w *Worker) WarmUp(ctx context.Context) error {
	session, err := w.pools[jobs.Interactive].Acquire(ctx)
	if err != nil {
		return err
	}
	defer session.Release(ctx)
	if err := session.Start(ctx); err != nil {
		return err
	}
	confinement := session.Confinement()
	if len(confinement.Gaps) > 0 {
		slog.WarnContext(ctx, "render processes are not fully confined; see docs/sandbox.md",
			"gaps", confinement.Gaps, "applied", confinement.Applied)
		return nil
	}
	slog.InfoContext(ctx, "render processes are confined", "applied", confinement.Applied)
	return nil
}

var errShutdown = errors.New("the worker is shutting down")

// Run works until ctx ends, and then lets the tasks in progress finish, for as long as the drain time-out allows.
func (w *Worker) Run(ctx context.Context) {
	slog.InfoContext(ctx, "worker is ready", "concurrency", w.concurrency, "libvips", vips.Version())

	// Tasks run under draining, which ends one drain time-out after ctx does.
	draining, abandon := context.WithCancelCause(context.WithoutCancel(ctx))
	defer abandon(nil)
	stopDrainTimer := context.AfterFunc(ctx, func() {
		if repeat.Pause(draining, w.settings.DrainTimeout) {
			abandon(errShutdown)
		}
	})
	defer stopDrainTimer()

	var group sync.WaitGroup
	group.Go(func() { w.Jobs.Sweep(ctx) })
	group.Go(func() { w.Identity.Watch(ctx) })
	group.Go(func() {
		for repeat.Pause(ctx, spareLifetime) {
			w.scratch.removeSpareFiles()
		}
	})
	for lane := range w.pools {
		for range w.concurrency * slotsPerChild {
			group.Go(func() {
				repeat.Every(ctx, 500*time.Millisecond, "work on the "+string(lane)+" lane", func(ctx context.Context) error {
					return w.fillSlot(ctx, draining, lane)
				})
			})
		}
	}
	group.Wait()
}
