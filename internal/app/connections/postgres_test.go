package connections_test

import (
	"context"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/app/embeddedpg"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/migrations"
)

func openCluster(t *testing.T) *embeddedpg.Cluster {
	t.Helper()
	cluster := testenv.Must(embeddedpg.Open(t.Context(), t.TempDir()))(t)
	t.Cleanup(cluster.Close)
	return cluster
}

func startCluster(t *testing.T) *embeddedpg.Cluster {
	t.Helper()
	cluster := openCluster(t)
	require.NoError(t, cluster.Start(t.Context()))
	return cluster
}

func openPool(t *testing.T, url string, most int, limit time.Duration) *pgxpool.Pool {
	t.Helper()
	settings := config.Shared{DatabaseURL: url, DatabaseConnections: most}
	pool := testenv.Must(connections.OpenDatabaseWithLimit(t.Context(), settings, limit))(t)
	t.Cleanup(pool.Close)
	return pool
}

func connectTo(t *testing.T, cluster *embeddedpg.Cluster) *pgx.Conn {
	t.Helper()
	conn := testenv.Must(pgx.Connect(t.Context(), cluster.URL("postgres")))(t)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func holdsOn(t *testing.T, conn *pgx.Conn, query string, args ...any) func() bool {
	return func() (holds bool) {
		require.NoError(t, conn.QueryRow(t.Context(), query, args...).Scan(&holds))
		return holds
	}
}

func TestFailoverLeavesNoConnectionToTheDemotedServer(t *testing.T) {
	for name, demote := range map[string]func(*embeddedpg.Pair, context.Context) error{
		"it restarts as a standby": (*embeddedpg.Pair).Demote,
		"it turns read-only, and keeps its sessions": func(pair *embeddedpg.Pair, ctx context.Context) error {
			return pair.Primary.Configure(ctx, "default_transaction_read_only", "on")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx := t.Context()
			pair := &embeddedpg.Pair{Primary: startCluster(t), Standby: openCluster(t)}
			require.NoError(t, pair.Replicate(ctx))
			pool := openPool(t, pair.URL("postgres"), 4, time.Minute)
			testenv.Must(pool.Exec(ctx, `CREATE TABLE notes AS SELECT 'before' AS note`))(t)

			changes := make(chan string, 100)
			store := jobs.NewStore(pool, nil, jobs.Options{})
			testenv.Go(t, func(ctx context.Context) { store.Listen(ctx, func(path string) { changes <- path }) })
			require.Empty(t, <-changes)
			var held []*pgxpool.Conn
			for range 4 {
				held = append(held, testenv.Must(pool.Acquire(ctx))(t))
			}
			for _, conn := range held {
				conn.Release()
			}

			require.NoError(t, demote(pair, ctx))
			testenv.Await(t, "a write fails", func() bool {
				_, err := pool.Exec(ctx, `UPDATE notes SET note = note`)
				return err != nil
			})
			testenv.Await(t, "the broken connections are used up", func() bool {
				err := pool.Ping(ctx)
				require.Error(t, err, "this is what /readyz asks")
				return strings.Contains(err.Error(), "read only")
			})

			require.NoError(t, pair.Promote(ctx))
			testenv.Await(t, "the pool answers", func() bool { return pool.Ping(ctx) == nil })
			updated := testenv.Must(pool.Exec(ctx, `UPDATE notes SET note = 'after' WHERE note = 'before'`))(t)
			assert.EqualValues(t, 1, updated.RowsAffected())

			testenv.Await(t, "the new primary's notifications arrive", func() bool {
				testenv.Must(pool.Exec(ctx, `NOTIFY offprint, 'source a.jpg'`))(t)
				return len(changes) > 0 && <-changes == "a.jpg"
			})
			const alone = `SELECT count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'client backend'`
			testenv.Await(t, "the demoted server has no other session", holdsOn(t, connectTo(t, pair.Standby), alone))
		})
	}
}

func TestAPoolThatOnlyReadsLeavesAReadOnlyServer(t *testing.T) {
	t.Parallel()
	cluster := startCluster(t)
	pool := openPool(t, cluster.URL("postgres"), 1, time.Minute)
	require.NoError(t, pool.Ping(t.Context()))

	require.NoError(t, cluster.Configure(t.Context(), "default_transaction_read_only", "on"))
	testenv.Await(t, "the pool is not ready", func() bool { return pool.Ping(t.Context()) != nil })
	require.NoError(t, cluster.Configure(t.Context(), "default_transaction_read_only", "off"))
	assert.NoError(t, pool.Ping(t.Context()))
}

func TestASilentServerHangsNoCall(t *testing.T) {
	t.Parallel()
	cluster := startCluster(t)
	for name, call := range map[string]func(context.Context, *pgxpool.Pool, *pgxpool.Conn) error{
		"a statement": func(ctx context.Context, _ *pgxpool.Pool, conn *pgxpool.Conn) error {
			_, err := conn.Exec(ctx, `SELECT 1`)
			return err
		},
		"a query": func(ctx context.Context, _ *pgxpool.Pool, conn *pgxpool.Conn) error {
			return conn.QueryRow(ctx, `SELECT 1`).Scan(new(int))
		},
		"a batch": func(ctx context.Context, _ *pgxpool.Pool, conn *pgxpool.Conn) error {
			batch := &pgx.Batch{}
			batch.Queue(`SELECT 1`)
			return conn.SendBatch(ctx, batch).Close()
		},
		"the wait for a connection": func(ctx context.Context, pool *pgxpool.Pool, _ *pgxpool.Conn) error {
			return pool.Ping(ctx)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pool := openPool(t, cluster.URL("postgres"), 1, 500*time.Millisecond)
			testenv.Await(t, "the pool answers", func() bool { return pool.Ping(t.Context()) == nil })
			conn := testenv.Must(pool.Acquire(t.Context()))(t)
			defer conn.Release()
			session := int(conn.Conn().PgConn().PID())
			require.NoError(t, syscall.Kill(session, syscall.SIGSTOP))
			defer func() { assert.NoError(t, syscall.Kill(session, syscall.SIGCONT)) }()

			// Like a background loop's, this context has no deadline. Its end only spares the test a hang.
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			defer time.AfterFunc(20*time.Second, cancel).Stop()
			assert.ErrorIs(t, call(ctx, pool, conn), context.DeadlineExceeded)
		})
	}
}

func TestAMigrationMayOutlastTheLimit(t *testing.T) {
	t.Parallel()
	ctx, cluster := t.Context(), startCluster(t)
	pool := openPool(t, cluster.URL("postgres"), 1, time.Second)
	testenv.Await(t, "the pool answers", func() bool { return pool.Ping(ctx) == nil })

	// The first migration creates this table too, so it waits for the end of the transaction.
	blocker := testenv.Must(connectTo(t, cluster).Begin(ctx))(t)
	testenv.Must(blocker.Exec(ctx, `CREATE TABLE jobs ()`))(t)
	migrated := make(chan error, 1)
	go func() { migrated <- migrations.Apply(ctx, pool) }()
	const waiting = `SELECT EXISTS (SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query_start < now() - interval '1.5 s')`
	outlasted := holdsOn(t, connectTo(t, cluster), waiting)
	testenv.Await(t, "the migration has outlasted the limit", func() bool { return len(migrated) > 0 || outlasted() })
	require.NoError(t, blocker.Rollback(ctx))
	require.NoError(t, <-migrated)

	_, err := pool.Exec(ctx, `SELECT pg_sleep(20)`)
	assert.ErrorIs(t, err, context.DeadlineExceeded, "the migration's connection has a limit again")
}
