package jobs

import (
	"cmp"
	"context"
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
}

// NewStore returns a store on a migrated database.
func NewStore(pool *pgxpool.Pool, queue *Queue, options Options) *Store {
	options.Attempts = cmp.Or(options.Attempts, 5)
	options.Lease = cmp.Or(options.Lease, 15*time.Second)
	return &Store{pool: pool, queue: queue, options: options}
}

// A pathTx is a transaction that holds one source path's lock. Everything that
// changes a source's variants or jobs runs in one, so those changes never interleave.
// Statements are queued and sent together, which keeps a submission to two round trips.
type pathTx struct {
	*pgx.Batch
	conn    *pgxpool.Conn
	path    string
	tickets []Ticket // published after the commit
}

// The time-out frees the lock of a process that froze in mid-transaction.
const lockPath = `SELECT set_config('idle_in_transaction_session_timeout', '10s', true), pg_advisory_xact_lock(hashtextextended($1, 0))`

func (s *Store) withPath(ctx context.Context, path string, work func(*pathTx) error) error {
	conn, err := s.pool.Acquire(ctx)
	if err != nil {
		return err
	}
	defer conn.Release()

	tx := &pathTx{Batch: &pgx.Batch{}, conn: conn, path: path}
	tx.Queue("BEGIN")
	tx.Queue(lockPath, path)
	if err = work(tx); err == nil {
		tx.Queue("COMMIT")
		err = tx.flush(ctx)
	}
	if err != nil {
		_, _ = conn.Exec(ctx, "ROLLBACK") // if this fails too, Release closes the connection
		return err
	}
	for _, ticket := range tx.tickets {
		s.queue.announce(ticket)
	}
	return nil
}

func (tx *pathTx) flush(ctx context.Context) error {
	batch := tx.Batch
	tx.Batch = &pgx.Batch{}
	return tx.conn.SendBatch(ctx, batch).Close()
}

// collect fills rows with a query's result when its batch is sent.
func collect[T any](query *pgx.QueuedQuery, rows *[]T, scan pgx.RowToFunc[T]) {
	query.Query(func(result pgx.Rows) (err error) {
		*rows, err = pgx.CollectRows(result, scan)
		return err
	})
}

// sourceID is the SQL for the id of the source whose path is $1.
const sourceID = `(SELECT id FROM sources WHERE path = $1)`

// plainState is the state column, hidden from the indexes on it. Statistics from an idle
// moment make those look empty, and the planner would walk the whole backlog to find one row.
const plainState = `state || ''`
