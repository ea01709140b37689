package jobs

import (
	"cmp"
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
)

// Filter selects jobs. Those of deliveries appear only when Origin asks for them.
type Filter struct {
	State  State
	Origin Origin
	Path   string
	Before string // a job id
	Limit  int
}

// The next two statements say "BETWEEN x AND x" for "= x", and sort by that column. Only the intended index gives
// that order. With "=", a generic plan may walk the primary key instead, through all jobs if few of them match.

// listJobs merges the newest jobs of each kind that the filter admits. A kind is a pair of state and origin
// that some job has. The recursion finds them by stepping through jobs_by_kind, and reads one entry a pair.
const listJobs = `
	SELECT j.id, j.state, j.origin, j.created_at, j.finished_at, j.warnings, j.host, j.path, j.version, j.bytes,
	       coalesce(j.info, (SELECT info FROM sources s WHERE s.path = j.path AND s.version = j.version)), c.*
	FROM (
		WITH RECURSIVE kinds AS (
			(SELECT state, origin FROM jobs ORDER BY state, origin LIMIT 1)
			UNION ALL
			SELECT following.* FROM kinds, LATERAL (
				SELECT state, origin FROM jobs WHERE (state, origin) > (kinds.state, kinds.origin) ORDER BY state, origin LIMIT 1
			) following
		)
		SELECT newest.* FROM kinds, LATERAL (
			SELECT * FROM jobs WHERE state = kinds.state AND origin BETWEEN kinds.origin AND kinds.origin AND id < $2
			ORDER BY origin DESC, id DESC LIMIT $1
		) newest
		WHERE $3 IN ('', kinds.state) AND ($4 = kinds.origin OR $4 = '' AND kinds.origin <> 'delivery')
		ORDER BY id DESC LIMIT $1
	) j, LATERAL (
		SELECT count(*), count(*) FILTER (WHERE state = 'ready'), count(*) FILTER (WHERE state = 'failed'),
		       count(*) FILTER (WHERE cached)
		FROM job_variants WHERE job_id = j.id AND key NOT LIKE '%:%'
	) c ORDER BY j.id DESC`

const listJobsOfPath = `
	SELECT j.id, j.state, j.origin, j.created_at, j.finished_at, j.warnings, j.host, j.path, j.version, j.bytes,
	       coalesce(j.info, (SELECT info FROM sources s WHERE s.path = j.path AND s.version = j.version)), c.*
	FROM (
		SELECT * FROM jobs WHERE path BETWEEN $5 AND $5 AND id < $2
		AND $3 IN ('', state) AND ($4 = origin OR $4 = '' AND origin <> 'delivery')
		ORDER BY path DESC, id DESC LIMIT $1
	) j, LATERAL (
		SELECT count(*), count(*) FILTER (WHERE state = 'ready'), count(*) FILTER (WHERE state = 'failed'),
		       count(*) FILTER (WHERE cached)
		FROM job_variants WHERE job_id = j.id AND key NOT LIKE '%:%'
	) c ORDER BY j.id DESC`

// List returns jobs without their variants, newest first.
func (s *Store) List(ctx context.Context, filter Filter) ([]Job, error) {
	query := listJobs
	args := []any{filter.Limit, cmp.Or(filter.Before, uuid.Max.String()), filter.State, filter.Origin}
	if filter.Path != "" {
		query = listJobsOfPath
		args = append(args, filter.Path)
	}
	rows, _ := s.pool.Query(ctx, query, args...)
	found, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (Job, error) {
		var job Job
		err := job.scan(row, &job.Counts.Total, &job.Counts.Ready, &job.Counts.Failed, &job.Counts.Cached)
		return job, err
	})
	if err != nil {
		return nil, fmt.Errorf("list jobs: %w", err)
	}
	return found, nil
}
