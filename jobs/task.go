package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/otel/propagation"
)

// ErrFenced means that a task is no longer this worker's: it was cancelled,
// its source changed, or it went to another worker.
var ErrFenced = errors.New("the task has changed hands")

// Task is one attempt at a batch of variants of one source version.
type Task struct {
	ID       int64
	Attempt  int
	Failures int // of earlier attempts
	Lane     Lane
	Source   Source
	Variants []Variant
	Jobs     []string // that waited when the task was claimed
	// NeedsHeader asks for Describe once the header is read. NeedsSummary asks
	// for a decode even if there is no variant.
	NeedsHeader  bool
	NeedsSummary bool
	Lease        time.Duration
	// Deadline is when the request that started an interactive task stops waiting, by this process's clock.
	// Later requests do not put it off, or repeating one would hold a slot for good.
	Deadline time.Time
	Overdue  Overdue

	wait        time.Duration // from the task's creation to its deadline
	sourceID    int64
	infoAtClaim SourceInfo // a copy, since a caller may complete Source.Info in place
	trace       string
}

// TraceContext returns ctx as a child of the request that created the task.
func (t *Task) TraceContext(ctx context.Context) context.Context {
	return propagation.TraceContext{}.Extract(ctx, propagation.MapCarrier{traceHeader: t.trace})
}

const renewLease = `UPDATE tasks SET due_at = now() + $3 WHERE id = $1 AND attempt = $2`

// Renew extends a task's lease.
func (s *Store) Renew(ctx context.Context, task *Task) error {
	tag, err := s.pool.Exec(ctx, renewLease, task.ID, task.Attempt, s.options.Lease)
	if err != nil {
		return fmt.Errorf("renew a lease: %w", err)
	}
	if tag.RowsAffected() == 0 {
		return ErrFenced
	}
	return nil
}

// A hold is what the database says of a task while its path is locked.
type hold struct {
	current bool     // the attempt is still the one in charge
	keys    []string // the variants that it still has to settle
}

const selectHold = `
	SELECT EXISTS (SELECT FROM tasks WHERE id = $1 AND attempt = $2), ARRAY(SELECT key FROM variants WHERE task_id = $1)`

func (tx *pathTx) readHold(ctx context.Context, task *Task) (hold, error) {
	var held hold
	tx.fillHoldOnFlush(&held, task)
	if err := tx.flush(ctx); err != nil {
		return hold{}, fmt.Errorf("read what the task holds: %w", err)
	}
	return held, nil
}

func (tx *pathTx) fillHoldOnFlush(held *hold, task *Task) {
	tx.Queue(selectHold, task.ID, task.Attempt).QueryRow(func(row pgx.Row) error { return row.Scan(&held.current, &held.keys) })
}

const mergeSourceInfo = `UPDATE sources SET info = coalesce(info, '{}') || $2 WHERE path = $1 AND NOT coalesce(info @> $2, false)`

// mergeInfo keeps a summary that is already there when info has none.
func (tx *pathTx) mergeInfo(info SourceInfo) {
	info.Faces = nil // RecordFaces alone writes them, page by page.
	tx.Queue(mergeSourceInfo, tx.path, info)
}
