package worker

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

const (
	// progressInterval is how often a long task records what it has finished. A short one commits once.
	progressInterval = 400 * time.Millisecond
	uploadsAtOnce    = 4
	uploadTimeout    = 5 * time.Minute
)

// results stores a task's variants while the next ones render: the object first, and then the row.
type results struct {
	task         *jobs.Task
	store        *jobs.Store
	bucket       storage.Bucket
	objectPrefix string
	abort        context.CancelCauseFunc // ends the attempt

	// uploading is the whole attempt's context, so that what has been rendered is still stored when the task is overdue.
	uploading context.Context
	uploads   errgroup.Group
	info      atomic.Pointer[jobs.SourceInfo] // set once the attempt has learnt something of the source

	stopRecording context.CancelFunc
	recording     sync.WaitGroup

	mu         sync.Mutex
	unrecorded []jobs.Result
}

// startResults begins to record a task's progress in the background. The caller must call wait.
func (w *Worker) startResults(ctx context.Context, task *jobs.Task, abort context.CancelCauseFunc) *results {
	r := &results{
		task:         task,
		store:        w.Jobs,
		bucket:       w.Derivatives,
		objectPrefix: w.settings.DerivativePrefix,
		abort:        abort,
		uploading:    ctx,
	}
	r.uploads.SetLimit(uploadsAtOnce)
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

// startUpload blocks while the bucket is behind, which bounds the memory that finished variants hold.
func (r *results) startUpload(key string, output render.Output) {
	r.uploads.Go(func() error {
		abortOnPanic(r.uploading, r.abort, func() { r.upload(r.uploading, key, output) })
		return nil
	})
}

// upload stores a variant's object, and adds its result. A failure aborts the attempt.
func (r *results) upload(ctx context.Context, key string, output render.Output) {
	endStage := startStage(ctx, "upload")
	defer endStage()
	ctx, cancel := context.WithTimeout(ctx, uploadTimeout)
	defer cancel()

	object := r.objectPrefix + r.task.ObjectName(key, output.Format)
	size := int64(len(output.Data))
	headers := storage.Headers{ContentType: output.Format.MediaType(), CacheControl: "public, max-age=31536000, immutable"}
	if _, err := r.bucket.Put(ctx, object, bytes.NewReader(output.Data), size, headers); err != nil {
		r.abort(fmt.Errorf("store a derivative: %w", err))
		return
	}
	sum := sha256.Sum256(output.Data)
	outcome := jobs.Outcome{
		Width:    output.W,
		Height:   output.H,
		Format:   output.Format,
		Bytes:    size,
		SHA256:   hex.EncodeToString(sum[:]),
		Quality:  output.Quality,
		Score:    output.Score,
		Object:   object,
		Warnings: strings.Join(output.Warnings, "\n"),
	}
	r.add(jobs.Result{Key: key, Outcome: outcome})
}

// recordProgress records the variants that are stored. Failures wait for the end, where they count once against the task's attempts.
func (r *results) recordProgress(ctx context.Context) {
	stored := r.unrecordedSuccesses()
	if len(stored) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	err := r.store.Record(ctx, r.task, jobs.Report{Info: r.info.Load(), Results: stored})
	if errors.Is(err, jobs.ErrFenced) {
		r.abort(err)
		return
	}
	if err != nil {
		return // The next round, or the final report, has these results again.
	}
	r.markRecorded(stored)
}

func (r *results) unrecordedSuccesses() []jobs.Result {
	r.mu.Lock()
	defer r.mu.Unlock()
	hasFailed := func(result jobs.Result) bool { return result.Error != nil }
	return slices.DeleteFunc(slices.Clone(r.unrecorded), hasFailed)
}

func (r *results) markRecorded(recorded []jobs.Result) {
	keys := map[string]bool{}
	for _, result := range recorded {
		keys[result.Key] = true
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unrecorded = slices.DeleteFunc(r.unrecorded, func(result jobs.Result) bool { return keys[result.Key] })
}

// wait returns what is still to be recorded, once every upload has ended.
func (r *results) wait() []jobs.Result {
	_ = r.uploads.Wait() // Uploads report their failures through abort.
	r.stopRecording()
	r.recording.Wait()
	return r.unrecorded
}
