package migrations_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/migrations"
)

func TestAnIndexBuildLetsWritersOnAndSurvivesAnInterruption(t *testing.T) {
	t.Parallel()
	ctx, pool := t.Context(), emptyDatabase(t)
	require.NoError(t, migrations.Apply(ctx, pool))
	testenv.Must(pool.Exec(ctx, `DROP INDEX jobs_by_kind; DELETE FROM offprint_schema_versions WHERE version_id >= 4`))(t)
	url := pool.Config().ConnString()
	const write = `DELETE FROM jobs WHERE path = 'a.jpg'`
	const builder = `FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' AND query ~ 'CREATE INDEX CONC'`

	// The build waits for this writer, which holds it half done.
	writer := testenv.Must(pool.Begin(ctx))(t)
	defer writer.Rollback(ctx) //nolint:errcheck // It matters only when the test has failed.
	testenv.Must(writer.Exec(ctx, write))(t)

	var first, others errgroup.Group
	own := connect(t, url)
	first.Go(func() error { return migrations.Apply(ctx, own) })
	testenv.Await(t, "the build has begun", func() bool { return ask[bool](t, pool, `SELECT count(*) = 1 `+builder) })
	testenv.Must(connect(t, url+"&lock_timeout=10s").Exec(ctx, write))(t)

	for range 3 {
		own := connect(t, url)
		others.Go(func() error { return migrations.Apply(ctx, own) })
	}
	testenv.Must(pool.Exec(ctx, `SELECT pg_terminate_backend(pid) `+builder))(t)
	require.Error(t, first.Wait())
	require.True(t, ask[bool](t, pool, `SELECT EXISTS (SELECT FROM pg_index WHERE NOT indisvalid)`))

	require.NoError(t, writer.Commit(ctx))
	require.NoError(t, others.Wait())
	assertCurrentSchema(t, pool)
}
