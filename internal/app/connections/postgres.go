package connections

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/offprint-dev/offprint/internal/base/config"
)

// databaseCallLimit is well above the 10 s for which a frozen process can hold a path's lock.
const databaseCallLimit = 30 * time.Second

const sessionSettings = `SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off; SET plan_cache_mode = force_generic_plan`

// readOnlyTransaction is the SQLSTATE with which a demoted server refuses a write.
const readOnlyTransaction = "25006"

// OpenDatabase returns a pool that has yet to connect. It uses only a server that takes writes, and none of its calls waits for ever.
func OpenDatabase(ctx context.Context, s config.Shared) (*pgxpool.Pool, error) {
	return openDatabase(ctx, s, databaseCallLimit)
}

func openDatabase(ctx context.Context, s config.Shared, limit time.Duration) (*pgxpool.Pool, error) {
	settings, err := pgxpool.ParseConfig(s.DatabaseURL)
	if err != nil { // pgx's message quotes the URL, and masks only the passwords that it could find in it
		return nil, config.Errorf("database-url",
			"must be like postgres://USER:PASSWORD@HOST:5432/DATABASE?sslmode=verify-full, and any file that it names must be readable")
	}
	settings.MaxConns = int32(min(s.DatabaseConnections, 1000))
	settings.PingTimeout = 2 * time.Second
	settings.ConnConfig.ConnectTimeout = cmp.Or(settings.ConnConfig.ConnectTimeout, 3*time.Second)
	settings.ConnConfig.Tracer = callLimiter{limit: limit}
	settings.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		// Every query is meant to use an index. A plan that was cached while a
		// table was still small would otherwise go on scanning it once it has grown.
		// A bitmap scan would visit the queue's dead rows again and again, where an index scan marks them.
		_, err := conn.Exec(ctx, sessionSettings)
		return err
	}
	return newPoolOnPrimary(ctx, settings)
}

// newPoolOnPrimary returns a pool that follows a failover: it takes no connection to a read-only
// server, whatever target_session_attrs says, and drops those whose server has become one.
func newPoolOnPrimary(ctx context.Context, settings *pgxpool.Config) (*pgxpool.Pool, error) {
	settings.ConnConfig.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite

	// PostgreSQL 14 and later report this setting with the next answer after it has changed, so the check costs no round trip.
	settings.PrepareConn = func(_ context.Context, conn *pgx.Conn) (bool, error) {
		return conn.PgConn().ParameterStatus("default_transaction_read_only") != "on", nil
	}

	var pool *pgxpool.Pool
	staysOpen := settings.ConnConfig.OnPgError
	settings.ConnConfig.OnPgError = func(conn *pgconn.PgConn, err *pgconn.PgError) bool {
		if err.Code == readOnlyTransaction {
			pool.Reset() // The other connections lead to the same server. Those in use are closed as they come back.
		}
		return staysOpen(conn, err)
	}
	pool, err := pgxpool.NewWithConfig(ctx, settings)
	return pool, err
}
