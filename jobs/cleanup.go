package jobs

import (
	"context"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
)

const cleanupPage = 500

const selectExpiredPaths = `
	SELECT path FROM sources WHERE id = ANY (ARRAY(
		SELECT source_id FROM variants WHERE on_demand AND settled_at < now() - $1::interval ORDER BY settled_at LIMIT $2))`

const retireExpiredVariants = `
	WITH gone AS (
		DELETE FROM variants WHERE source_id = (SELECT id FROM sources WHERE path = $1) AND on_demand AND settled_at < now() - $2::interval
		RETURNING state, outcome
	)
	INSERT INTO garbage (object_key, path, outdated) SELECT outcome->>'object', $1, false FROM gone WHERE state = 'ready'
	ON CONFLICT DO NOTHING`

// ExpireOnDemand retires variants older than age that only deliveries have asked for.
func (s *Store) ExpireOnDemand(ctx context.Context, age time.Duration) error {
	for {
		rows, _ := s.pool.Query(ctx, selectExpiredPaths, age, cleanupPage)
		paths, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			return fmt.Errorf("find expired variants: %w", err)
		}
		if len(paths) == 0 {
			return nil
		}
		for _, path := range paths {
			err := s.withPath(ctx, path, func(tx *pathTx) error {
				tx.Queue(retireExpiredVariants, tx.path, age)
				tx.announceChange()
				return nil
			})
			if err != nil {
				return err
			}
		}
	}
}

// selectEndedKinds finds the kinds as listJobs does.
const selectEndedKinds = `
	WITH RECURSIVE kinds AS (
		(SELECT state, origin FROM jobs ORDER BY state, origin LIMIT 1)
		UNION ALL
		SELECT following.* FROM kinds, LATERAL (
			SELECT state, origin FROM jobs WHERE (state, origin) > (kinds.state, kinds.origin) ORDER BY state, origin LIMIT 1
		) following
	)
	SELECT state, origin FROM kinds WHERE state NOT IN ('queued', 'running') AND $1 IN ('', origin)`

// deleteJobPage works down from an id, and returns the ids that it deleted. The range of one origin is explained at listJobs.
const deleteJobPage = `
	WITH deleted AS (
		DELETE FROM jobs WHERE id = ANY (ARRAY(
			SELECT id FROM jobs WHERE state = $1 AND origin BETWEEN $2 AND $2 AND id < $3
			AND finished_at < now() - $4::interval AND webhook_due_at IS NULL
			ORDER BY origin DESC, id DESC LIMIT $5 FOR UPDATE SKIP LOCKED))
		RETURNING id
	)
	SELECT id FROM deleted ORDER BY id`

// A jobKind is one range of the index jobs_by_kind.
type jobKind struct {
	State  State
	Origin Origin
}

// DeleteJobs deletes jobs that ended longer than age ago, and owe no webhook. An origin limits it to those jobs.
func (s *Store) DeleteJobs(ctx context.Context, origin Origin, age time.Duration) error {
	rows, _ := s.pool.Query(ctx, selectEndedKinds, origin)
	kinds, err := pgx.CollectRows(rows, pgx.RowToStructByPos[jobKind])
	if err != nil {
		return fmt.Errorf("find the kinds of ended jobs: %w", err)
	}
	for _, kind := range kinds {
		if err := s.deleteJobsOfKind(ctx, kind, age); err != nil {
			return fmt.Errorf("delete %s jobs of the origin %s: %w", kind.State, kind.Origin, err)
		}
	}
	return nil
}

func (s *Store) deleteJobsOfKind(ctx context.Context, kind jobKind, age time.Duration) error {
	// An id begins with the millisecond at which its job was made, and no job ends before that.
	var before uuid.UUID
	binary.BigEndian.PutUint64(before[:], uint64(time.Now().Add(-age).UnixMilli()+1)<<16)
	for {
		rows, _ := s.pool.Query(ctx, deleteJobPage, kind.State, kind.Origin, before, age, cleanupPage)
		deleted, err := pgx.CollectRows(rows, pgx.RowTo[uuid.UUID])
		if err != nil {
			return err
		}
		if len(deleted) < cleanupPage {
			return nil
		}
		before = deleted[0]
	}
}
