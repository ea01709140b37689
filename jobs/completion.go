package jobs

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// Completion is a job whose end has yet to be announced. It is written in the transaction that ends the job.
type Completion struct {
	JobID      string
	FinishedAt time.Time
	Attempt    int
}

const claimCompletions = `
	UPDATE jobs SET webhook_due_at = now() + $2, webhook_attempts = webhook_attempts + 1 WHERE id = ANY (ARRAY(
		SELECT id FROM jobs WHERE webhook_due_at <= now() ORDER BY webhook_due_at LIMIT $1 FOR NO KEY UPDATE SKIP LOCKED))
	RETURNING id, finished_at, webhook_attempts`

// ClaimCompletions returns up to limit due completions, which come due again after lease.
func (s *Store) ClaimCompletions(ctx context.Context, limit int, lease time.Duration) ([]Completion, error) {
	rows, _ := s.pool.Query(ctx, claimCompletions, limit, lease)
	completions, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Completion])
	if err != nil {
		return nil, fmt.Errorf("claim completions: %w", err)
	}
	return completions, nil
}

const resolveCompletion = `
	UPDATE jobs SET webhook_due_at = now() + nullif($3::interval, '0') WHERE id = $1 AND finished_at = $2`

// ResolveCompletion makes a completion due again after retryIn, or never if that is zero.
func (s *Store) ResolveCompletion(ctx context.Context, c Completion, retryIn time.Duration) error {
	_, err := s.pool.Exec(ctx, resolveCompletion, c.JobID, c.FinishedAt, retryIn)
	if err != nil {
		return fmt.Errorf("resolve a completion: %w", err)
	}
	return nil
}
