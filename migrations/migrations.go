// Package migrations holds Offprint's PostgreSQL schema, and brings a database up to it.
package migrations

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"log/slog"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

// A released file is never edited: add another.
//
// Restoring an older dump takes back only the tables that the dump knows, and the later files then run a second time.
// So each must bear that (IF NOT EXISTS), and no later table may have a foreign key to an earlier one, which would block the restore.
//
//go:embed *.sql
var files embed.FS

// ErrNewerSchema means that a later release has migrated the database.
var ErrNewerSchema = errors.New("the database schema is newer than this binary knows; run the newer release")

// Apply runs the missing migrations. Any number of processes may call it at once.
// It returns ErrEncoding, and creates nothing, if a database that Offprint has yet to use is not UTF-8.
func Apply(ctx context.Context, pool *pgxpool.Pool) error {
	if err := admitEncoding(ctx, pool); err != nil {
		return err
	}
	db := stdlib.OpenDBFromPool(pool)
	defer db.Close()

	locker, err := newAdoptingLocker()
	if err != nil {
		return fmt.Errorf("make the migration lock: %w", err)
	}
	provider, err := goose.NewProvider(goose.DialectPostgres, db, files, goose.WithTableName(versionTable), goose.WithSessionLocker(locker))
	if err != nil {
		return fmt.Errorf("read the migrations: %w", err)
	}
	// Up looks for pending work before it locks, and so creates goose's own table in a race; Status locks first.
	if _, err := provider.Status(ctx); err != nil {
		return fmt.Errorf("read the schema version: %w", err)
	}
	current, known, err := provider.GetVersions(ctx)
	if err != nil {
		return fmt.Errorf("read the schema version: %w", err)
	}
	if current > known {
		return fmt.Errorf("%w (the database has version %d, this binary %d)", ErrNewerSchema, current, known)
	}
	// The lock is taken anew after the first schema, so that new tables are marked as adopted before anything is added to them.
	if _, err := provider.UpTo(ctx, firstVersion); err != nil {
		return fmt.Errorf("create the tables: %w", err)
	}
	if _, err := provider.Up(ctx); err != nil {
		return fmt.Errorf("migrate: %w", err)
	}
	return nil
}

// admitEncoding refuses a wrong encoding only while nothing is stored. A deployment that runs already keeps running.
func admitEncoding(ctx context.Context, pool *pgxpool.Pool) error {
	problem := CheckEncoding(ctx, pool)
	if !errors.Is(problem, ErrEncoding) {
		return problem
	}
	var inUse bool
	if err := pool.QueryRow(ctx, selectHasFirstSchema).Scan(&inUse); err != nil {
		return fmt.Errorf("look for Offprint's tables: %w", err)
	}
	if !inUse {
		return problem
	}
	slog.ErrorContext(ctx, "starting on a database with the wrong encoding, since it holds Offprint's data", "error", problem)
	return nil
}
