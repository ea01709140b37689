package jobs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/base/repeat"
)

const (
	channel      = "offprint"
	jobNotice    = "job "
	sourceNotice = "source "
)

// Listen wakes Wait, and calls changed with each path whose manifest lost a
// variant on any replica. After a gap in which it may have missed some, it
// calls changed with an empty path. It reconnects until ctx ends.
func (s *Store) Listen(ctx context.Context, changed func(path string)) {
	for {
		err := repeat.Guard(ctx, "listen for notifications", func(ctx context.Context) error { return s.listenOnce(ctx, changed) })
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
			slog.WarnContext(ctx, "lost the database's notifications; reconnecting", "error", err)
		}
	}
}

func (s *Store) listenOnce(ctx context.Context, changed func(string)) error {
	pooled, err := s.pool.Acquire(ctx)
	if err != nil {
		return fmt.Errorf("get a database connection: %w", err)
	}
	conn := pooled.Hijack()
	defer conn.Close(context.WithoutCancel(ctx))
	if _, err := conn.Exec(ctx, "LISTEN "+channel); err != nil {
		return fmt.Errorf("start listening: %w", err)
	}
	changed("")
	s.waiters.wakeAll()

	const quiet = 2 * time.Second
	for {
		waitCtx, cancel := context.WithTimeout(ctx, quiet)
		notice, err := conn.WaitForNotification(waitCtx)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) {
			err = checkPrimary(ctx, conn)
		}
		if err != nil {
			return err
		}
		if notice == nil {
			continue
		}
		if id, ok := strings.CutPrefix(notice.Payload, jobNotice); ok {
			s.waiters.wake(id)
		} else if path, ok := strings.CutPrefix(notice.Payload, sourceNotice); ok {
			changed(path)
		}
	}
}

const selectReadOnly = `SELECT current_setting('transaction_read_only')::boolean`

// checkPrimary tells a quiet primary from a dead link and from a demoted server, which send no notifications either.
func checkPrimary(ctx context.Context, conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	var readOnly bool
	if err := conn.QueryRow(ctx, selectReadOnly).Scan(&readOnly); err != nil {
		return fmt.Errorf("check the connection: %w", err)
	}
	if readOnly {
		return errors.New("the server has become read-only")
	}
	return nil
}

// Wait returns a job as soon as it ends, or as it stands when until is closed. It needs Listen to be running.
func (s *Store) Wait(ctx context.Context, id string, until <-chan struct{}) (Job, error) {
	woken := make(chan struct{}, 1)
	stopWaiting := s.waiters.add(strings.ToLower(id), woken)
	defer stopWaiting()
	for {
		job, err := s.Get(ctx, id)
		if err != nil {
			return Job{}, err
		}
		if job.FinishedAt != nil || isClosed(until) {
			return job, nil
		}
		select {
		case <-woken:
		case <-until:
		case <-ctx.Done():
			return job, ctx.Err()
		}
	}
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}
