package jobs

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/storage"
)

// Options connect a Store to the rest of a deployment.
type Options struct {
	// Stat looks an original up. A missing one is an *Error with the code source_not_found.
	Stat func(ctx context.Context, path string) (storage.Info, error)
	// Expand names the variants that a Deferred stands for. An error, which must be an *Error, refuses or fails the job.
	Expand func(Deferred, SourceInfo) ([]argumentlist.Config, error)
	// Attempts is how often a task may fail before its variants do. The default is 5.
	Attempts int
	// Lease is how long a task stays with a silent worker. The default is 15 s.
	Lease time.Duration
}

// Store is the source of truth for jobs and manifests. It is safe for concurrent use.
type Store struct {
	pool    *pgxpool.Pool
	queue   *Queue
	options Options
	waiters waiters
	members members
}

// NewStore returns a store on a migrated database.
func NewStore(pool *pgxpool.Pool, queue *Queue, options Options) *Store {
	options.Attempts = cmp.Or(options.Attempts, 5)
	options.Lease = cmp.Or(options.Lease, 15*time.Second)
	return &Store{pool: pool, queue: queue, options: options}
}

// A pathTx is a transaction that holds one source path's lock. Everything that
// changes a source's variants or jobs runs in one, so those changes never interleave. Several may share one transaction: see group.go.
//
// Queue only notes a statement, and flush sends all that were noted, which keeps a submission to two round trips.
// Methods named read... flush, and return what they read. Those named ...OnFlush fill their destination at the next flush.
// Writes go out with the next read, or with the commit.
type pathTx struct {
	*pgx.Batch
	conn    *pgxpool.Conn // nil in a group, where only the group sends
	path    string
	wait    time.Duration // how long the caller waits for the tasks that this makes, if that is known
	tickets []Ticket      // published after the commit
}

// The time-out frees the lock of a process that froze in mid-transaction.
const lockPath = `SELECT set_config('idle_in_transaction_session_timeout', '10s', true), pg_advisory_xact_lock(hashtextextended($1, 0))`

// withPath runs work in a pathTx, commits it, and publishes the tickets of the tasks that it made.
func (s *Store) withPath(ctx context.Context, path string, work func(*pathTx) error) error {
	conn, err := s.pool.Acquire(ctx)
	if err != nil {
		return fmt.Errorf("get a database connection: %w", err)
	}
	defer conn.Release()

	tx := &pathTx{Batch: &pgx.Batch{}, conn: conn, path: path}
	if err := tx.run(ctx, work); err != nil {
		_, _ = conn.Exec(ctx, "ROLLBACK") // if this fails too, Release closes the connection
		return err
	}
	for _, ticket := range tx.tickets {
		s.queue.announce(ticket)
	}
	return nil
}

func (tx *pathTx) run(ctx context.Context, work func(*pathTx) error) error {
	tx.Queue("BEGIN")
	tx.Queue(lockPath, tx.path)
	if err := work(tx); err != nil {
		return err
	}
	tx.Queue("COMMIT")
	if err := tx.flush(ctx); err != nil {
		return fmt.Errorf("commit changes to a source: %w", err)
	}
	return nil
}

func (tx *pathTx) inGroup() bool { return tx.conn == nil }

// flush sends the queued statements in one round trip.
func (tx *pathTx) flush(ctx context.Context) error {
	if tx.inGroup() {
		return errAlone
	}
	batch := tx.Batch
	tx.Batch = &pgx.Batch{}
	return tx.conn.SendBatch(ctx, batch).Close()
}

// readRows sends a query together with all that is queued, and returns its rows.
func readRows[T any](ctx context.Context, tx *pathTx, scan pgx.RowToFunc[T], query string, args ...any) ([]T, error) {
	var rows []T
	tx.Queue(query, args...).Query(func(result pgx.Rows) (err error) {
		rows, err = pgx.CollectRows(result, scan)
		return err
	})
	if err := tx.flush(ctx); err != nil {
		return nil, err
	}
	return rows, nil
}
