package jobs

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

const jobColumns = `j.id, j.state, j.origin, j.created_at, j.finished_at, j.warnings, j.host, j.path, j.version, j.bytes,
	coalesce(j.info, (SELECT info FROM sources s WHERE s.path = j.path AND s.version = j.version))`

func (j *Job) scan(row pgx.Row, more ...any) error {
	return row.Scan(append([]any{
		&j.ID, &j.State, &j.Origin, &j.CreatedAt, &j.FinishedAt, &j.Warnings, &j.Host,
		&j.Source.Path, &j.Source.Version, &j.Source.Bytes, &j.Source.Info,
	}, more...)...)
}

// storedVariant is a row of job_variants as JSON.
type storedVariant struct {
	Variant
	Cached bool
	Stored Outcome `json:"outcome"`
}

// selectJob is one statement, so that a job and its variants come from one snapshot.
const selectJob = `SELECT ` + jobColumns + `, (SELECT json_agg(jv ORDER BY position) FROM job_variants jv WHERE job_id = j.id) FROM jobs j WHERE id = $1`

func scanJob(row pgx.CollectableRow) (job Job, err error) {
	var stored []storedVariant
	err = job.scan(row, &stored)
	for _, v := range stored {
		v.Outcome = v.Stored
		job.add(v.Variant, v.Cached)
	}
	return job, err
}

// Get returns a job. An unknown id is an *Error with the code not_found.
func (s *Store) Get(ctx context.Context, id string) (Job, error) {
	if parsed, err := uuid.Parse(id); err == nil {
		rows, _ := s.pool.Query(ctx, selectJob, parsed)
		found, err := pgx.CollectRows(rows, scanJob)
		if err != nil {
			return Job{}, err
		}
		if len(found) == 1 {
			return found[0], nil
		}
	}
	return Job{}, fault.New(fault.NotFound, "there is no job %q", id)
}

const selectVariants = `
	SELECT v.key, v.config, v.state, coalesce(v.outcome, '{}') FROM variants v
	WHERE v.source_id = (SELECT id FROM sources WHERE path = $1 AND version = $2)`

func scanVariant(row pgx.CollectableRow) (v Variant, err error) {
	err = row.Scan(&v.Key, &v.Config, &v.State, &v.Outcome)
	return v, err
}

// Manifest returns the variants of a source version, smallest first.
func (s *Store) Manifest(ctx context.Context, source Source) ([]Variant, error) {
	rows, _ := s.pool.Query(ctx, selectVariants+` ORDER BY (outcome->'width')::int, key`, source.Path, source.Version)
	variants, err := pgx.CollectRows(rows, scanVariant)
	return slices.DeleteFunc(variants, func(v Variant) bool { return isProbe(v.Key) }), err
}

// Settled returns those of the keys that are ready, or that failed within the given time.
func (s *Store) Settled(ctx context.Context, source Source, keys []string, failedWithin time.Duration) ([]Variant, error) {
	rows, _ := s.pool.Query(ctx, selectVariants+` AND key = ANY($3) AND (state = 'ready' OR settled_at > now() - $4::interval)`,
		source.Path, source.Version, keys, failedWithin)
	return pgx.CollectRows(rows, scanVariant)
}

// Backlog is the work in one lane.
type Backlog struct {
	Lane            Lane
	Queued, Running int
	Oldest          time.Duration // how long the first queued task has waited
}

// Backlogs returns the backlog of each lane. The range of one lane is explained at pageOfKinds.
func (s *Store) Backlogs(ctx context.Context) ([]Backlog, error) {
	rows, _ := s.pool.Query(ctx, `
		SELECT l, (SELECT count(*) FROM tasks WHERE lane = l AND NOT running), (SELECT count(*) FROM tasks WHERE lane = l AND running),
		       coalesce((SELECT now() - created_at FROM tasks WHERE lane BETWEEN l AND l AND NOT running ORDER BY lane, id LIMIT 1), '0')
		FROM unnest($1::text[]) l`, lanes)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Backlog])
}
