package jobs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/offprint-dev/offprint/internal/base/repeat"
)

// Submissions and results that arrive together are committed together, since the round trips and the sync of a
// transaction cost more than its statements. Nobody waits for a group to fill: those who come during one form the next.
// Each caller still hears back only after the commit. Whatever is unusual leaves the group, and gets a transaction of its own.

const (
	largestGroup = 64
	// longestWaitForGroup keeps a group that hangs, as one does across a failover, from holding up those behind it.
	longestWaitForGroup = 250 * time.Millisecond
	groupTimeout        = 15 * time.Second
)

// errAlone sends a change to a transaction of its own. Nothing of it has been committed.
var errAlone = errors.New("the change cannot be made in a group")

// A change is work on one path in two steps. Both may run twice: first in a group, and then alone.
type change struct {
	path string
	// read queues what write needs to know.
	read func(*pathTx)
	// write acts on it. In a group it cannot read any more: flush returns errAlone.
	write func(*pathTx) error
}

// A member is a change in a group, or on its way into one.
type member struct {
	change
	tx   *pathTx
	err  error
	done chan struct{}
}

// commit makes a change under its path's lock, and publishes the tickets of the tasks that it made.
func (s *Store) commit(ctx context.Context, wanted change) error {
	err := s.commitInGroup(ctx, wanted)
	if !errors.Is(err, errAlone) {
		return err
	}
	return s.withPath(ctx, wanted.path, func(tx *pathTx) error {
		wanted.read(tx)
		if err := tx.flush(ctx); err != nil {
			return fmt.Errorf("read the state of a source: %w", err)
		}
		return wanted.write(tx)
	})
}

func (s *Store) commitInGroup(ctx context.Context, wanted change) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	m := &member{change: wanted, done: make(chan struct{})}
	if isFirst := s.members.join(m); isFirst {
		go s.commitGroups(context.WithoutCancel(ctx))
	}
	patience := time.NewTimer(longestWaitForGroup)
	defer patience.Stop()
	for {
		select {
		case <-m.done:
			return m.err
		case <-patience.C:
			if s.members.leave(m) {
				return errAlone
			}
		case <-ctx.Done():
			s.members.leave(m)
			return ctx.Err()
		}
	}
}

// commitGroups runs until nobody is waiting.
func (s *Store) commitGroups(ctx context.Context) {
	for {
		group := s.members.nextGroup()
		if len(group) == 0 {
			return
		}
		err := repeat.Guard(ctx, "commit a group of changes", func(ctx context.Context) error { return s.commitGroup(ctx, group) })
		if _, refused := errors.AsType[*pgconn.PgError](err); refused && !mayHaveCommitted(err) {
			err = errAlone // Alone, only the change that caused it fails.
		}
		for _, m := range group {
			if m.err == nil {
				m.err = err
			}
			close(m.done)
		}
	}
}

// mayHaveCommitted is true of an error that ends the session, such as a shutdown: it can come after the commit.
func mayHaveCommitted(err error) bool {
	refusal, _ := errors.AsType[*pgconn.PgError](err)
	return refusal.SeverityUnlocalized != "ERROR"
}

// tryLockPaths never waits. So a group cannot deadlock, and a busy path holds up no other. For the time-out, see lockPath.
const tryLockPaths = `
	SELECT set_config('idle_in_transaction_session_timeout', '10s', true),
	       ARRAY(SELECT pg_try_advisory_xact_lock(hashtextextended(path, 0)) FROM unnest($1::text[]) path)`

// commitGroup sets the err of each member that has no part in the commit.
func (s *Store) commitGroup(ctx context.Context, group []*member) error {
	ctx, cancel := context.WithTimeout(ctx, groupTimeout)
	defer cancel()
	conn, err := s.pool.Acquire(ctx)
	if err != nil {
		return fmt.Errorf("get a database connection: %w", err)
	}
	defer conn.Release() // This closes a connection that an error has left in its transaction.

	var paths []string
	for _, m := range group {
		paths = append(paths, m.path)
	}
	var locked []bool
	reads := &pgx.Batch{}
	reads.Queue("BEGIN")
	reads.Queue(tryLockPaths, paths).QueryRow(func(row pgx.Row) error { return row.Scan(nil, &locked) })
	for _, m := range group {
		m.tx = &pathTx{Batch: reads, path: m.path}
		m.read(m.tx)
	}
	if err := conn.SendBatch(ctx, reads).Close(); err != nil {
		return fmt.Errorf("read the state of sources: %w", err)
	}

	writes := &pgx.Batch{}
	for i, m := range group {
		if !locked[i] {
			m.err = errAlone
			continue
		}
		m.tx.Batch = &pgx.Batch{}
		m.err = m.write(m.tx)
		if m.err == nil {
			writes.QueuedQueries = append(writes.QueuedQueries, m.tx.QueuedQueries...)
		}
	}
	writes.Queue("COMMIT")
	if err := conn.SendBatch(ctx, writes).Close(); err != nil {
		return fmt.Errorf("commit changes to sources: %w", err)
	}
	for _, m := range group {
		for _, ticket := range m.tx.tickets {
			s.queue.announce(ticket)
		}
	}
	return nil
}

// members holds the changes that wait for a group.
type members struct {
	mu         sync.Mutex
	waiting    []*member
	committing bool
}

// join reports whether the caller must start commitGroups.
func (q *members) join(m *member) (isFirst bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, m)
	isFirst = !q.committing
	q.committing = true
	return isFirst
}

// leave reports false if a group has taken the member already.
func (q *members) leave(m *member) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	index := slices.Index(q.waiting, m)
	if index < 0 {
		return false
	}
	q.waiting = slices.Delete(q.waiting, index, index+1)
	return true
}

// nextGroup takes one member a path, because all of a group read before any writes.
func (q *members) nextGroup() []*member {
	q.mu.Lock()
	defer q.mu.Unlock()
	var group, left []*member
	taken := map[string]bool{}
	for _, m := range q.waiting {
		if taken[m.path] || len(group) == largestGroup {
			left = append(left, m)
			continue
		}
		taken[m.path] = true
		group = append(group, m)
	}
	q.waiting = left
	q.committing = len(group) > 0
	return group
}
