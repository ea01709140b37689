package worker

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// progressInterval is how often a long task records what it has finished. A short one commits once.
const progressInterval = 400 * time.Millisecond

// results stores a task's variants while the next ones render: the object first, and then the row.
type results struct {
	*Worker
	task    *jobs.Task
	abort   context.CancelCauseFunc
	uploads errgroup.Group
	info    atomic.Pointer[jobs.SourceInfo] // set once the attempt has learnt something of the source

	stopRecording context.CancelFunc
	recording     sync.WaitGroup

	mu         sync.Mutex
	unrecorded []jobs.Result
}

func (w *Worker) newResults(ctx context.Context, task *jobs.Task, abort context.CancelCauseFunc) *results {
	r := &results{Worker: w, task: task, abort: abort}
	r.uploads.SetLimit(4)
	ctx, r.stopRecording = context.WithCancel(ctx)
	r.recording.Go(func() {
		for repeat.Pause(ctx, progressInterval) {
			abortOnPanic(ctx, abort, func() { r.recordProgress(ctx) })
		}
	})
	return r
}

func (r *results) add(result jobs.Result) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unrecorded = append(r.unrecorded, result)
}

// upload blocks while the store is behind, which bounds the memory that finished variants hold.
func (r *results) upload(ctx context.Context, key string, output render.Output) {
	r.uploads.Go(func() error {
		abortOnPanic(ctx, r.abort, func() { r.store(ctx, key, output) })
		return nil
	})
}

func (r *results) store(ctx context.Context, key string, output render.Output) {
	defer stage(ctx, "upload")()
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	object, size := r.settings.DerivativePrefix+r.task.ObjectName(key, output.Format), int64(len(output.Data))
	headers := storage.Headers{ContentType: output.Format.MediaType(), CacheControl: "public, max-age=31536000, immutable"}
	if _, err := r.Derivatives.Put(ctx, object, bytes.NewReader(output.Data), size, headers); err != nil {
		r.abort(fmt.Errorf("store a derivative: %w", err))
		return
	}
	sum := sha256.Sum256(output.Data)
	r.add(jobs.Result{Key: key, Outcome: jobs.Outcome{
		Width: output.W, Height: output.H, Format: output.Format, Bytes: size, SHA256: hex.EncodeToString(sum[:]), Object: object,
	}})
}

// recordProgress leaves failures to the end, where they count once against the task's attempts.
func (r *results) recordProgress(ctx context.Context) {
	r.mu.Lock()
	ready := slices.DeleteFunc(slices.Clone(r.unrecorded), func(result jobs.Result) bool { return result.Error != nil })
	r.mu.Unlock()
	if len(ready) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	switch err := r.Jobs.Record(ctx, r.task, jobs.Report{Info: r.info.Load(), Results: ready}); {
	case errors.Is(err, jobs.ErrFenced):
		r.abort(err)
	case err == nil:
		recorded := map[string]bool{}
		for _, result := range ready {
			recorded[result.Key] = true
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.unrecorded = slices.DeleteFunc(r.unrecorded, func(result jobs.Result) bool { return recorded[result.Key] })
	}
}

// wait returns what is still to be recorded, once every upload has ended.
func (r *results) wait() []jobs.Result {
	_ = r.uploads.Wait() // they report through abort
	r.stopRecording()
	r.recording.Wait()
	return r.unrecorded
}
