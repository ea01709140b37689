package jobs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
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

	wait     time.Duration // from the task's creation to its deadline
	sourceID int64
	trace    string
}

// claimTask matches only once, because a ticket names the attempt at which its task was queued.
// Skipping locked jobs is safe: whoever holds one is ending it, or marking it as running too.
//
// Appending an empty string to state hides the column from the indexes on it. Statistics from an idle
// moment make those look empty, and the planner would walk the whole backlog to find one row.
const claimTask = `
	WITH task AS (
		UPDATE tasks SET running = true, attempt = attempt + 1, due_at = now() + $3
		WHERE id = $1 AND attempt = $2 RETURNING *
	), work AS (
		SELECT key, config FROM variants WHERE task_id = (SELECT id FROM task)
	), waiting AS (
		SELECT DISTINCT job_id FROM job_variants WHERE key = ANY (ARRAY(SELECT key FROM work)) AND state = 'pending'
	), started AS (
		UPDATE jobs SET state = 'running' WHERE id = ANY (ARRAY(
			SELECT id FROM jobs WHERE id = ANY (ARRAY(SELECT job_id FROM waiting)) AND state || '' = 'queued'
			FOR NO KEY UPDATE SKIP LOCKED))
	)
	SELECT t.attempt, t.failures, t.lane, t.trace, s.id, s.path, s.version, s.bytes, s.info,
	       (SELECT jsonb_agg(work) FROM work), ARRAY(SELECT job_id::text FROM waiting),
	       t.overdue, t.awaited_until - t.created_at, t.awaited_until - now()
	FROM task t JOIN sources s ON s.id = t.source_id`

// Claim takes the task that a ticket names. It returns ErrFenced for a ticket that is out of date.
func (s *Store) Claim(ctx context.Context, ticket Ticket) (*Task, error) {
	task := &Task{ID: ticket.task, Lease: s.options.Lease}
	var variants []Variant
	var timeLeft time.Duration
	err := s.pool.QueryRow(ctx, claimTask, ticket.task, ticket.attempt, s.options.Lease).Scan(
		&task.Attempt, &task.Failures, &task.Lane, &task.trace, &task.sourceID,
		&task.Source.Path, &task.Source.Version, &task.Source.Bytes, &task.Source.Info, &variants, &task.Jobs,
		&task.Overdue, &task.wait, &timeLeft)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, ErrFenced
	}
	if err != nil {
		return nil, fmt.Errorf("claim a task: %w", err)
	}
	task.Deadline = time.Now().Add(timeLeft)
	for _, v := range variants {
		task.NeedsHeader = task.NeedsHeader || strings.HasPrefix(v.Key, headerProbe)
		task.NeedsSummary = task.NeedsSummary || strings.HasPrefix(v.Key, summaryProbe)
	}
	task.Variants = slices.DeleteFunc(variants, func(v Variant) bool { return isProbe(v.Key) })
	return task, nil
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
	tx.Queue(mergeSourceInfo, tx.path, info)
}
