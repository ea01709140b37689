package jobs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/repeat"
)

// Sweep recovers what the quick path dropped, until ctx ends: it takes tasks
// back from silent workers, and publishes retries and tickets that were lost.
// Any number of processes may sweep at once.
func (s *Store) Sweep(ctx context.Context) {
	ticker := time.NewTicker(min(time.Second/2, s.options.Lease/4))
	defer ticker.Stop()
	reachableSince := time.Now()
	failing := false
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		err := repeat.Guard(ctx, "sweep", func(ctx context.Context) error { return s.sweepOnce(ctx, reachableSince) })
		if err != nil {
			reachableSince = time.Now()
			if !failing && ctx.Err() == nil {
				slog.WarnContext(ctx, "the sweeper cannot reach the database", "error", err)
			}
		}
		failing = err != nil
	}
}

func (s *Store) sweepOnce(ctx context.Context, reachableSince time.Time) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	start := time.Now()
	if err := s.publishDue(ctx); err != nil {
		return err
	}
	// A statement that hangs and then succeeds, as one does across a failover, has held up the workers' renewals too.
	if took := time.Since(start); took > s.options.Lease/2 {
		return fmt.Errorf("it took %s to answer", took.Round(time.Millisecond))
	}
	// Workers cannot renew while the database is away. They get a whole
	// lease after it returns, so that its outage costs no attempt.
	if time.Since(reachableSince) <= s.options.Lease {
		return nil
	}
	return s.reclaimLapsed(ctx)
}

const takeDueTasks = `
	UPDATE tasks SET due_at = now() + interval '5 seconds' WHERE id = ANY (ARRAY(
		SELECT id FROM tasks WHERE NOT running AND due_at <= now() AND id = ANY (ARRAY(
			SELECT head.id FROM unnest($1::text[]) l, LATERAL (
				SELECT id, due_at FROM tasks WHERE lane BETWEEN l AND l AND NOT running ORDER BY lane, id LIMIT 500
			) head WHERE head.due_at <= now()))
		FOR NO KEY UPDATE SKIP LOCKED))
	RETURNING id, attempt, lane`

// publishDue looks at the head of each lane only, so its cost does not grow
// with the backlog. A task whose ticket was lost moves to the head as the others finish.
// The lane is given as a range, because with an equality the planner may walk the primary key through the other lane.
func (s *Store) publishDue(ctx context.Context) error {
	if !s.queue.conn.IsConnected() {
		return s.pool.Ping(ctx)
	}
	rows, _ := s.pool.Query(ctx, takeDueTasks, lanes)
	var ticket Ticket
	var due []Ticket
	_, err := pgx.ForEachRow(rows, []any{&ticket.task, &ticket.attempt, &ticket.lane}, func() error {
		due = append(due, ticket)
		return nil
	})
	for _, ticket := range due {
		s.queue.announce(ticket)
	}
	if err != nil {
		return fmt.Errorf("find the due tasks: %w", err)
	}
	return nil
}

const selectLapsedTasks = `
	SELECT t.id, t.attempt, t.failures, (SELECT path FROM sources WHERE id = t.source_id) FROM tasks t
	WHERE t.running AND t.due_at < now() AND pg_postmaster_start_time() < now() - $1::interval LIMIT 100`

func (s *Store) reclaimLapsed(ctx context.Context) error {
	rows, _ := s.pool.Query(ctx, selectLapsedTasks, s.options.Lease)
	lapsed, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (task Task, err error) {
		err = row.Scan(&task.ID, &task.Attempt, &task.Failures, &task.Source.Path)
		return task, err
	})
	if err != nil {
		return fmt.Errorf("find lapsed leases: %w", err)
	}
	lost := fault.New(fault.WorkerLost,
		"%d attempts failed, and the last worker stopped answering; retry the job once the workers are healthy", s.options.Attempts)
	for _, task := range lapsed {
		slog.WarnContext(ctx, "taking a task back from a silent worker", "task", task.ID, "source", task.Source.Path)
		err := s.Finish(ctx, &task, Report{Rest: &Result{Outcome: Outcome{Error: lost}, Passing: true}})
		if err != nil && !errors.Is(err, ErrFenced) {
			return err
		}
	}
	return nil
}
