package connections

import (
	"context"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// A callLimiter gives a deadline to each statement, each batch and each wait for a connection, so
// that a server that goes silent hangs no caller. It is a tracer because pgx runs a call under the context
// that its tracer returns. The server's statement_timeout would not do, since a silent server enforces nothing.
//
// A migration has no limit. Neither has a wait for notifications or a ping, which pgx does not trace.
type callLimiter struct {
	limit time.Duration
}

var (
	_ pgx.QueryTracer       = callLimiter{}
	_ pgx.BatchTracer       = callLimiter{}
	_ pgxpool.AcquireTracer = callLimiter{}
	_ pgxpool.ReleaseTracer = callLimiter{}
)

const (
	// migrationLock starts the statement with which goose takes its lock, on the connection that then runs the migrations.
	migrationLock = "SELECT pg_try_advisory_lock("
	// migrating is the key that marks that connection, until it returns to the pool.
	migrating = "offprint.migrating"
)

// cancelKey holds the function that releases a call's timer.
type cancelKey struct{}

func (l callLimiter) begin(ctx context.Context) context.Context {
	if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) <= l.limit {
		return ctx
	}
	ctx, cancel := context.WithTimeout(ctx, l.limit)
	return context.WithValue(ctx, cancelKey{}, cancel)
}

func (callLimiter) end(ctx context.Context) {
	if cancel, ok := ctx.Value(cancelKey{}).(context.CancelFunc); ok {
		cancel()
	}
}

func (l callLimiter) TraceQueryStart(ctx context.Context, conn *pgx.Conn, query pgx.TraceQueryStartData) context.Context {
	marks := conn.PgConn().CustomData()
	if strings.HasPrefix(query.SQL, migrationLock) {
		marks[migrating] = true
		return l.begin(ctx)
	}
	if marks[migrating] != nil {
		return ctx
	}
	return l.begin(ctx)
}

func (l callLimiter) TraceQueryEnd(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryEndData) {
	l.end(ctx)
}

func (l callLimiter) TraceBatchStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceBatchStartData) context.Context {
	return l.begin(ctx)
}

func (callLimiter) TraceBatchQuery(context.Context, *pgx.Conn, pgx.TraceBatchQueryData) {}

func (l callLimiter) TraceBatchEnd(ctx context.Context, _ *pgx.Conn, _ pgx.TraceBatchEndData) {
	l.end(ctx)
}

func (l callLimiter) TraceAcquireStart(ctx context.Context, _ *pgxpool.Pool, _ pgxpool.TraceAcquireStartData) context.Context {
	return l.begin(ctx)
}

func (l callLimiter) TraceAcquireEnd(ctx context.Context, _ *pgxpool.Pool, _ pgxpool.TraceAcquireEndData) {
	l.end(ctx)
}

func (callLimiter) TraceRelease(_ *pgxpool.Pool, released pgxpool.TraceReleaseData) {
	delete(released.Conn.PgConn().CustomData(), migrating)
}
