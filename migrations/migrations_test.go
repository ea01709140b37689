package migrations_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/migrations"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestConcurrentStartsMigrateOnceAndANewerSchemaIsRefused(t *testing.T) {
	ctx, url := t.Context(), testenv.Settings(t).DatabaseURL
	var starts errgroup.Group
	var pool *pgxpool.Pool
	for range 4 {
		own := testenv.Must(pgxpool.New(ctx, url))(t)
		t.Cleanup(own.Close)
		starts.Go(func() error { return migrations.Apply(ctx, own) })
		pool = own
	}
	require.NoError(t, starts.Wait())
	var applied int
	require.NoError(t, pool.QueryRow(ctx, `SELECT count(*) FROM offprint_schema_versions WHERE version_id = 1`).Scan(&applied))
	assert.Equal(t, 1, applied)

	assert.False(t, ask[bool](t, pool, `SELECT to_regclass('goose_db_version') IS NOT NULL`))

	testenv.Must(pool.Exec(ctx, `INSERT INTO offprint_schema_versions (version_id, is_applied) VALUES (99999, true)`))(t)
	assert.ErrorIs(t, migrations.Apply(ctx, pool), migrations.ErrNewerSchema)
}

func TestReleasedMigrationsAreNeverEdited(t *testing.T) {
	for file, sum := range map[string]string{"00001_schema.sql": "c21f9822047015fbd596b93f7126cb3e391dfd93fc6805ec6959b503a814f362"} {
		assert.Equal(t, sum, fmt.Sprintf("%x", sha256.Sum256(testenv.Must(os.ReadFile(file))(t))),
			"add a migration in place of editing %s", file)
	}
}
