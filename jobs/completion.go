package jobs

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// Completion is a job whose end has yet to be announced. It is written in the transaction that ends the job.
type Completion struct {
	JobID      string
	FinishedAt time.Time
	Attempt    int
}

// ClaimCompletions returns up to limit due completions, which come due again after lease.
func (s *Store) ClaimCompletions(ctx context.Context, limit int, lease time.Duration) ([]Completion, error) {
	rows, _ := s.pool.Query(ctx, `
		UPDATE jobs SET webhook_due_at = now() + $2, webhook_attempts = webhook_attempts + 1 WHERE id = ANY (ARRAY(
			SELECT id FROM jobs WHERE webhook_due_at <= now() ORDER BY webhook_due_at LIMIT $1 FOR NO KEY UPDATE SKIP LOCKED))
		RETURNING id, finished_at, webhook_attempts`, limit, lease)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Completion])
}

// ResolveCompletion makes a completion due again after retryIn, or never if that is zero.
func (s *Store) ResolveCompletion(ctx context.Context, c Completion, retryIn time.Duration) error {
	_, err := s.pool.Exec(ctx, `
		UPDATE jobs SET webhook_due_at = now() + nullif($3::interval, '0') WHERE id = $1 AND finished_at = $2`, c.JobID, c.FinishedAt, retryIn)
	return err
}
