package jobs

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// claimTasks matches a ticket only once, because the ticket names the attempt at which its task was queued.
// Skipping locked jobs is safe: whoever holds one is ending it, or marking it as running too.
//
// Appending an empty string to state hides the column from the indexes on it. Statistics from an idle
// moment make those look empty, and the planner would walk the whole backlog to find one row.
// OFFSET 0 likewise keeps a subquery to one lookup for each row.
const claimTasks = `
	WITH task AS (
		UPDATE tasks SET running = true, attempt = attempt + 1, understood_attempt = attempt + 1, due_at = now() + $3
		WHERE id = ANY($1) AND id || '-' || attempt = ANY($2) AND vocabulary <= $4 RETURNING *
	), work AS (
		SELECT task_id, key, config FROM variants WHERE task_id = ANY (ARRAY(SELECT id FROM task))
	), waiting AS (
		SELECT DISTINCT work.task_id, jv.job_id
		FROM work, LATERAL (SELECT job_id FROM job_variants WHERE key = work.key AND state = 'pending' OFFSET 0) jv
	), started AS (
		UPDATE jobs SET state = 'running' WHERE id = ANY (ARRAY(
			SELECT id FROM jobs WHERE id = ANY (ARRAY(SELECT job_id FROM waiting)) AND state || '' = 'queued'
			FOR NO KEY UPDATE SKIP LOCKED))
	)
	SELECT t.id, t.attempt, t.failures, t.lane, t.trace, s.id, s.path, s.version, s.bytes, s.info,
	       (SELECT json_agg(work) FROM work WHERE task_id = t.id), ARRAY(SELECT job_id::text FROM waiting WHERE task_id = t.id),
	       t.overdue, t.awaited_until - t.created_at, t.awaited_until - now()
	FROM task t, LATERAL (SELECT * FROM sources WHERE id = t.source_id OFFSET 0) s`

// A claim of several tasks holds some rows while it waits for others. It gives way long before PostgreSQL looks for a deadlock.
const giveWayToLocks = `SELECT set_config('lock_timeout', '100ms', true)`

// Claim takes the task that a ticket names. It returns ErrFenced for a ticket that is out of date.
func (s *Store) Claim(ctx context.Context, ticket Ticket) (*Task, error) {
	tasks, err := s.ClaimAll(ctx, []Ticket{ticket})
	if err != nil {
		return nil, err
	}
	if len(tasks) == 0 {
		return nil, ErrFenced
	}
	return tasks[0], nil
}

// ClaimAll takes the tasks that the tickets name, in one transaction. It passes over tickets that are out of date.
func (s *Store) ClaimAll(ctx context.Context, tickets []Ticket) ([]*Task, error) {
	var ids []int64
	var names []string
	for _, ticket := range tickets {
		ids = append(ids, ticket.task)
		names = append(names, ticket.name())
	}
	batch := &pgx.Batch{}
	if len(tickets) > 1 {
		batch.Queue(giveWayToLocks)
	}
	var tasks []*Task
	batch.Queue(claimTasks, ids, names, s.options.Lease, currentVocabulary).Query(func(rows pgx.Rows) (err error) {
		tasks, err = pgx.CollectRows(rows, s.scanTask)
		return err
	})
	if err := s.pool.SendBatch(ctx, batch).Close(); err != nil {
		return nil, fmt.Errorf("claim a task: %w", err)
	}
	return tasks, nil
}

func (s *Store) scanTask(row pgx.CollectableRow) (*Task, error) {
	task := &Task{Lease: s.options.Lease}
	var variants []Variant
	var timeLeft time.Duration
	err := row.Scan(&task.ID, &task.Attempt, &task.Failures, &task.Lane, &task.trace, &task.sourceID,
		&task.Source.Path, &task.Source.Version, &task.Source.Bytes, &task.Source.Info, &variants, &task.Jobs,
		&task.Overdue, &task.wait, &timeLeft)
	if err != nil {
		return nil, err
	}
	task.Deadline = time.Now().Add(timeLeft)
	if task.Source.Info != nil {
		task.infoAtClaim = *task.Source.Info
	}
	for _, v := range variants {
		task.NeedsHeader = task.NeedsHeader || strings.HasPrefix(v.Key, headerProbe)
		task.NeedsSummary = task.NeedsSummary || strings.HasPrefix(v.Key, summaryProbe)
	}
	task.Variants = slices.DeleteFunc(variants, func(v Variant) bool { return isProbe(v.Key) })
	return task, nil
}
