package cleanup

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	updateChore = `
		WITH first AS (INSERT INTO chores (name) VALUES ($1) ON CONFLICT DO NOTHING)
		UPDATE chores SET ran_at = now() WHERE name = $1 AND ran_at < now() - $2::interval`

	deleteBackfills = `DELETE FROM backfills WHERE finished_at < now() - $1::interval`
)

// claimChore reports true to one replica in each interval, and first one interval after the deployment's first start.
func claimChore(ctx context.Context, database *pgxpool.Pool, name string, interval time.Duration) (bool, error) {
	tag, err := database.Exec(ctx, updateChore, name, interval)
	if err != nil {
		return false, fmt.Errorf("claim the chore: %w", err)
	}
	return tag.RowsAffected() == 1, nil
}

func deleteEndedBackfills(ctx context.Context, database *pgxpool.Pool, age time.Duration) error {
	if _, err := database.Exec(ctx, deleteBackfills, age); err != nil {
		return fmt.Errorf("delete old backfills: %w", err)
	}
	return nil
}
