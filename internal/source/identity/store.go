package identity

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// sampleSize is how many known objects are looked for before a bucket counts as a stranger's.
const sampleSize = 50

const (
	// The time-out frees the lock of a process that froze while it held it.
	lockDeployment = `
		SELECT set_config('idle_in_transaction_session_timeout', '30s', true),
		       pg_advisory_xact_lock(hashtextextended('/offprint/deployment', 0))`

	selectDeployment = `SELECT id::text, uses_s3, source_bucket, derivative_bucket, derivative_prefix, marked FROM deployment`

	upsertDeployment = `
		INSERT INTO deployment (id, uses_s3, source_bucket, derivative_bucket, derivative_prefix, marked) VALUES ($1, $2, $3, $4, $5, false)
		ON CONFLICT (singleton) DO UPDATE
		SET id = $1, uses_s3 = $2, source_bucket = $3, derivative_bucket = $4, derivative_prefix = $5, marked = false`

	updateMarked = `UPDATE deployment SET marked = true`

	selectHasEverRendered = `SELECT pg_sequence_last_value(pg_get_serial_sequence('tasks', 'id')) IS NOT NULL`

	selectNewestObjects = `SELECT outcome->>'object' FROM variants WHERE state = 'ready' ORDER BY source_id DESC LIMIT $1`

	selectNewestPaths = `
		SELECT path FROM sources WHERE NOT starts_with(path, '@remote/') AND NOT starts_with(path, '@s3/') ORDER BY id DESC LIMIT $1`
)

// A querier is the pool, or a transaction.
type querier interface {
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// deployment is the database's record. Its id is empty if there is none yet.
type deployment struct {
	id     string
	stores stores
	marked bool
}

func withLock(ctx context.Context, database *pgxpool.Pool, work func(pgx.Tx) error) error {
	return pgx.BeginFunc(ctx, database, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, lockDeployment); err != nil {
			return fmt.Errorf("lock the deployment's identity: %w", err)
		}
		return work(tx)
	})
}

func readDeployment(ctx context.Context, db querier) (deployment, error) {
	var d deployment
	err := db.QueryRow(ctx, selectDeployment).Scan(
		&d.id, &d.stores.usesS3, &d.stores.sourceBucket, &d.stores.derivativeBucket, &d.stores.derivativePrefix, &d.marked)
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return deployment{}, fmt.Errorf("read the deployment's identity: %w", err)
	}
	return d, nil
}

// replaceDeployment makes a new id, so that processes which still use the stores from before stop at their next check.
func replaceDeployment(ctx context.Context, tx pgx.Tx, s stores) error {
	_, err := tx.Exec(ctx, upsertDeployment, uuid.New(), s.usesS3, s.sourceBucket, s.derivativeBucket, s.derivativePrefix)
	if err != nil {
		return fmt.Errorf("record the deployment's identity: %w", err)
	}
	return nil
}

func setMarked(ctx context.Context, tx pgx.Tx) error {
	if _, err := tx.Exec(ctx, updateMarked); err != nil {
		return fmt.Errorf("record that the marker is written: %w", err)
	}
	return nil
}

func hasEverRendered(ctx context.Context, db querier) (bool, error) {
	var rendered bool
	if err := db.QueryRow(ctx, selectHasEverRendered).Scan(&rendered); err != nil {
		return false, fmt.Errorf("ask whether the database is new: %w", err)
	}
	return rendered, nil
}

func newestObjects(ctx context.Context, db querier) ([]string, error) {
	return sample(ctx, db, selectNewestObjects)
}

func newestPaths(ctx context.Context, db querier) ([]string, error) {
	return sample(ctx, db, selectNewestPaths)
}

func sample(ctx context.Context, db querier, statement string) ([]string, error) {
	rows, _ := db.Query(ctx, statement, sampleSize)
	names, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, fmt.Errorf("sample what the database knows: %w", err)
	}
	return names, nil
}
