package backend

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/offprint-dev/offprint/internal/config"
)

// OpenDatabase returns a pool that has yet to connect.
func OpenDatabase(ctx context.Context, s config.Shared) (*pgxpool.Pool, error) {
	settings, err := pgxpool.ParseConfig(s.DatabaseURL)
	if err != nil { // pgx's message quotes the URL, and masks only the passwords that it could find in it
		return nil, config.Errorf("database-url", "must be like postgres://USER:PASSWORD@HOST:5432/DATABASE?sslmode=verify-full, and any file that it names must be readable")
	}
	settings.MaxConns = int32(min(s.DatabaseConnections, 1000))
	settings.PingTimeout = 2 * time.Second
	settings.ConnConfig.ConnectTimeout = cmp.Or(settings.ConnConfig.ConnectTimeout, 3*time.Second)
	settings.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		// Every query is meant to use an index. A plan that was cached while a
		// table was still small would otherwise go on scanning it once it has grown.
		// A bitmap scan would visit the queue's dead rows again and again, where an index scan marks them.
		_, err := conn.Exec(ctx, `SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off; SET plan_cache_mode = force_generic_plan`)
		return err
	}
	return pgxpool.NewWithConfig(ctx, settings)
}
