package migrations_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/internal/app/embeddedpg"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/migrations"
)

func connect(t *testing.T, url string) *pgxpool.Pool {
	t.Helper()
	pool := testenv.Must(pgxpool.New(t.Context(), url))(t)
	t.Cleanup(pool.Close)
	return pool
}

func emptyDatabase(t *testing.T) *pgxpool.Pool {
	t.Helper()
	return connect(t, testenv.Settings(t).DatabaseURL)
}

func ask[T any](t *testing.T, pool *pgxpool.Pool, query string) (answer T) {
	t.Helper()
	require.NoError(t, pool.QueryRow(t.Context(), query).Scan(&answer))
	return answer
}

// runGoose migrates with goose's default table, as the first release and other applications do.
func runGoose(t *testing.T, pool *pgxpool.Pool, files map[string]string) error {
	t.Helper()
	folder := fstest.MapFS{}
	for name, content := range files {
		folder[name] = &fstest.MapFile{Data: []byte(content)}
	}
	db := stdlib.OpenDBFromPool(pool)
	defer db.Close()
	_, err := testenv.Must(goose.NewProvider(goose.DialectPostgres, db, folder))(t).Up(t.Context())
	return err
}

func startFirstRelease(t *testing.T, pool *pgxpool.Pool) error {
	t.Helper()
	const name = "00001_schema.sql"
	return runGoose(t, pool, map[string]string{name: string(testenv.Must(os.ReadFile(name))(t))})
}

func releasedDatabase(t *testing.T) *pgxpool.Pool {
	t.Helper()
	pool := emptyDatabase(t)
	require.NoError(t, startFirstRelease(t, pool))
	testenv.Must(pool.Exec(t.Context(), `INSERT INTO sources (path, version, bytes) VALUES ('kept.jpg', 'v1', 1)`))(t)
	return pool
}

const (
	selectGooseRows = `SELECT json_agg(g ORDER BY id)::text FROM goose_db_version g`
	selectSchema    = `
		WITH ours AS (SELECT oid FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind = 'r'
			AND relname !~ '^(goose|other)_')
		SELECT array_agg(line ORDER BY line) FROM (
			SELECT concat_ws(' ', attrelid::regclass, attname, atttypid::regtype)
				FROM pg_attribute JOIN ours ON oid = attrelid WHERE attnum > 0
			UNION ALL SELECT concat_ws(' ', pg_get_indexdef(indexrelid), indisvalid) FROM pg_index JOIN ours ON oid = indrelid
			UNION ALL SELECT concat_ws(' ', conname, pg_get_constraintdef(c.oid)) FROM pg_constraint c JOIN ours ON ours.oid = conrelid
			UNION ALL SELECT 'version ' || version_id FROM offprint_schema_versions
		) lines(line)`
)

// assertCurrentSchema compares a database with a new one.
func assertCurrentSchema(t *testing.T, pool *pgxpool.Pool) {
	t.Helper()
	fresh := emptyDatabase(t)
	require.NoError(t, migrations.Apply(t.Context(), fresh))
	assert.Equal(t, ask[[]string](t, fresh, selectSchema), ask[[]string](t, pool, selectSchema))
}

func TestAnotherApplicationsVersionsAreLeftAlone(t *testing.T) {
	t.Parallel()
	for _, file := range []string{"00001_other.sql", "20240101000000_other.sql"} {
		pool := emptyDatabase(t)
		require.NoError(t, runGoose(t, pool, map[string]string{file: "-- +goose Up\nCREATE TABLE other_things (id int);"}))
		before := ask[string](t, pool, selectGooseRows)

		require.NoError(t, migrations.Apply(t.Context(), pool), file)
		assert.Zero(t, ask[int](t, pool, `SELECT count(*) FROM sources`))
		assertCurrentSchema(t, pool)
		assert.Equal(t, before, ask[string](t, pool, selectGooseRows))
	}
}

func TestAReleasedDatabaseUpgradesWhileSeveralProcessesStart(t *testing.T) {
	t.Parallel()
	pool := releasedDatabase(t)
	// Another application has since come to share the first release's table.
	testenv.Must(pool.Exec(t.Context(), `INSERT INTO goose_db_version (version_id, is_applied) VALUES (2, true), (77, true)`))(t)
	before := ask[string](t, pool, selectGooseRows)

	var starts errgroup.Group
	for range 4 {
		own := connect(t, pool.Config().ConnString()+"&pool_max_conns=1")
		starts.Go(func() error { return migrations.Apply(t.Context(), own) })
	}
	require.NoError(t, starts.Wait())
	assertCurrentSchema(t, pool)
	assert.Equal(t, "kept.jpg", ask[string](t, pool, `SELECT path FROM sources`))
	assert.Equal(t, before, ask[string](t, pool, selectGooseRows))
}

func TestTheFirstReleaseDoesNotHarmALaterSchema(t *testing.T) {
	t.Parallel()
	upgraded := releasedDatabase(t)
	require.NoError(t, migrations.Apply(t.Context(), upgraded))
	require.NoError(t, startFirstRelease(t, upgraded), "a process may restart in the middle of a rolling upgrade")

	fresh := emptyDatabase(t)
	require.NoError(t, migrations.Apply(t.Context(), fresh))
	require.ErrorContains(t, startFirstRelease(t, fresh), "already exists")

	for _, pool := range []*pgxpool.Pool{upgraded, fresh} {
		require.NoError(t, migrations.Apply(t.Context(), pool))
		assertCurrentSchema(t, pool)
	}
}

func runTool(t *testing.T, name string, args ...string) {
	t.Helper()
	tool := filepath.Join(testenv.Must(embeddedpg.Binaries(""))(t), name)
	output, err := exec.CommandContext(t.Context(), tool, args...).CombinedOutput()
	require.NoError(t, err, string(output))
}

// A failure here most likely means that a new migration cannot run twice.
func TestAReleasedDumpRestoredOverAnUpgradedDatabaseOpens(t *testing.T) {
	t.Parallel()
	pool, dump := releasedDatabase(t), filepath.Join(t.TempDir(), "offprint.dump")
	url := pool.Config().ConnString()
	runTool(t, "pg_dump", "--format=custom", "--file", dump, url)
	require.NoError(t, migrations.Apply(t.Context(), pool))
	testenv.Must(pool.Exec(t.Context(), `DELETE FROM sources`))(t)

	runTool(t, "pg_restore", "--clean", "--if-exists", "--no-owner", "--dbname", url, dump)
	restored := connect(t, url)
	require.NoError(t, migrations.Apply(t.Context(), restored))
	assertCurrentSchema(t, restored)
	assert.Equal(t, "kept.jpg", ask[string](t, restored, `SELECT path FROM sources`))
}
