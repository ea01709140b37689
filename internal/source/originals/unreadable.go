package originals

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/storage"
)

// A 5xx or a broken body may pass. The object is given up on only once it has
// failed this often, and for this long, while the rest of its bucket worked.
const (
	failuresToGiveUp = 3
	defaultPatience  = 10 * time.Second
	// failureMemory is long because a task's attempts are spread over all the workers.
	failureMemory = 10 * time.Minute
)

// A step is a part of reading an object. Each has its own count of failures,
// since an object with bit rot passes Stat and Open every time.
type step string

const (
	stepStat step = "stat"
	stepOpen step = "open"
	stepBody step = "read"
)

// A bucket is a store of originals, with what is known of its failures.
type bucket struct {
	storage.Bucket
	name     string
	probe    *Probe
	failures *otter.Cache[stepOfKey, streak]
	loggedAt atomic.Int64 // when an outage was last logged, in Unix seconds
}

type stepOfKey struct {
	step step
	key  string
}

// A streak is a run of failures with no success between them.
type streak struct {
	since time.Time
	count int
}

func newBucket(name string, probe *Probe) *bucket {
	return &bucket{
		Bucket: probe.Bucket,
		name:   name,
		probe:  probe,
		failures: otter.Must(&otter.Options[stepOfKey, streak]{
			MaximumSize:      10000,
			ExpiryCalculator: otter.ExpiryWriting[stepOfKey, streak](failureMemory),
		}),
	}
}

// An object is where a source path leads.
type object struct {
	bucket   *bucket
	key      string
	path     string
	patience time.Duration
}

// isAnswer reports whether the store has given the object, or a clear word that there is none.
func isAnswer(err error) bool {
	return err == nil || errors.Is(err, storage.ErrNotFound) || errors.Is(err, storage.ErrInvalidKey)
}

func isRefusal(err error) bool {
	return errors.Is(err, storage.ErrDenied) || errors.Is(err, storage.ErrUnreadable)
}

// try runs a step. A failure is a fault if the object alone is to blame, and a plain error otherwise.
func (o object) try(ctx context.Context, step step, run func() error) error {
	err := run()
	if errors.Is(err, storage.ErrLinkOutside) {
		return LinkOutside(o.path) // The store has answered, so it needs no probe.
	}
	if isRefusal(err) {
		if outage := o.checkBucket(ctx, step, err); outage != nil {
			return outage
		}
		// An outage may have ended just before the probe, so only a second refusal counts.
		err = run()
		if isRefusal(err) {
			return o.unreadable(ctx, err)
		}
	}
	if !isAnswer(err) {
		return o.failed(ctx, step, err)
	}
	if err == nil {
		o.bucket.probe.remember(o.key)
	}
	o.forgetFailures(step)
	return err
}

// failed counts a failure that may pass.
func (o object) failed(ctx context.Context, step step, cause error) error {
	if outage := o.checkBucket(ctx, step, cause); outage != nil {
		return outage
	}
	current, _ := o.bucket.failures.Compute(stepOfKey{step: step, key: o.key}, func(past streak, found bool) (streak, otter.ComputeOp) {
		if !found {
			past.since = time.Now()
		}
		past.count++
		return past, otter.WriteOp
	})
	if current.count < failuresToGiveUp || time.Since(current.since) < o.patience {
		return fmt.Errorf("%s %q: %w", step, o.path, cause)
	}
	return o.unreadable(ctx, cause)
}

func (o object) forgetFailures(step step) {
	o.bucket.failures.Invalidate(stepOfKey{step: step, key: o.key})
}

// checkBucket returns an error, and reports it, if the failure is not the object's alone.
func (o object) checkBucket(ctx context.Context, step step, cause error) error {
	err := o.bucket.probe.Check(ctx, o.key, cause)
	if err == nil {
		return nil
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		return fmt.Errorf("%s %q: %w", step, o.path, ctx.Err())
	}
	o.forgetFailures(step)
	telemetry.BucketOutages.WithLabelValues(o.bucket.name).Inc()
	now := time.Now().Unix()
	last := o.bucket.loggedAt.Load()
	if now-last >= 60 && o.bucket.loggedAt.CompareAndSwap(last, now) {
		slog.ErrorContext(ctx, "a bucket of originals cannot be read; its work waits",
			"bucket", o.bucket.name, "error", cause, "probe", err)
	}
	return fmt.Errorf("the bucket %q cannot be read: %w", o.bucket.name, cause)
}

func (o object) unreadable(ctx context.Context, cause error) error {
	telemetry.UnreadableObjects.WithLabelValues(o.bucket.name).Inc()
	slog.WarnContext(ctx, "an original cannot be read, though its bucket works", "bucket", o.bucket.name, "key", o.key, "error", cause)
	reason := cause.Error()
	if _, ok := errors.AsType[net.Error](cause); ok {
		reason = "the connection broke" // The error itself names hosts, which are not for the API's clients.
	}
	const remedy = "check its permissions, and that it is not archived, damaged or encrypted with a customer's key"
	return fault.New(fault.SourceUnreadable, "%.300q cannot be read, though its bucket works (%.400s); %s", o.path, reason, remedy)
}

// LinkOutside explains a path that the directory store refuses to follow.
func LinkOutside(path string) *fault.Error {
	return fault.New(fault.SourceUnreadable, "%.300q is behind a symbolic link that is absolute or leads out of the folder of originals, "+
		"and such links are not followed; bind-mount or copy the files there, or make the folder of originals itself the link", path)
}

// checkedBody tells an object that breaks off every time from an outage.
type checkedBody struct {
	io.ReadCloser
	ctx     context.Context // that of the call to Open, which the body's own reads obey too
	object  object
	failure error
}

func (b *checkedBody) Read(p []byte) (int, error) {
	if b.failure != nil {
		return 0, b.failure
	}
	n, err := b.ReadCloser.Read(p)
	if err == nil {
		return n, nil
	}
	if errors.Is(err, io.EOF) {
		b.object.forgetFailures(stepBody)
		return n, io.EOF
	}
	b.failure = b.object.failed(b.ctx, stepBody, err)
	return n, b.failure
}
