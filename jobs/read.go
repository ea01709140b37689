package jobs

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

// scan reads the columns that selectJob, listJobs and listJobsOfPath begin with, and then more.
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
const selectJob = `
	SELECT j.id, j.state, j.origin, j.created_at, j.finished_at, j.warnings, j.host, j.path, j.version, j.bytes,
	       coalesce(j.info, (SELECT info FROM sources s WHERE s.path = j.path AND s.version = j.version)),
	       (SELECT json_agg(jv ORDER BY position) FROM job_variants jv WHERE job_id = j.id), j.side_at_1x
	FROM jobs j WHERE id = $1`

func scanJob(row pgx.CollectableRow) (job Job, err error) {
	var stored []storedVariant
	err = job.scan(row, &stored, &job.SideAt1x)
	for _, v := range stored {
		v.Outcome = v.Stored
		job.add(v.Variant, v.Cached)
	}
	return job, err
}

// Get returns a job. An unknown id is an *Error with the code not_found.
func (s *Store) Get(ctx context.Context, id string) (Job, error) {
	parsed, err := uuid.Parse(id)
	if err != nil {
		return Job{}, noSuchJob(id)
	}
	rows, _ := s.pool.Query(ctx, selectJob, parsed)
	found, err := pgx.CollectRows(rows, scanJob)
	if err != nil {
		return Job{}, fmt.Errorf("read the job: %w", err)
	}
	if len(found) == 0 {
		return Job{}, noSuchJob(id)
	}
	return found[0], nil
}

func noSuchJob(id string) error {
	return fault.New(fault.NotFound, "there is no job %q", id)
}

func scanVariant(row pgx.CollectableRow) (v Variant, err error) {
	err = row.Scan(&v.Key, &v.Config, &v.State, &v.Outcome)
	return v, err
}

const selectManifest = `
	SELECT v.key, v.config, v.state, coalesce(v.outcome, '{}') FROM variants v
	WHERE v.source_id = (SELECT id FROM sources WHERE path = $1 AND version = $2)
	ORDER BY (outcome->'width')::int, key`

// Manifest returns the variants of a source version, smallest first.
func (s *Store) Manifest(ctx context.Context, source Source) ([]Variant, error) {
	rows, _ := s.pool.Query(ctx, selectManifest, source.Path, source.Version)
	variants, err := pgx.CollectRows(rows, scanVariant)
	if err != nil {
		return nil, fmt.Errorf("read the manifest: %w", err)
	}
	return slices.DeleteFunc(variants, func(v Variant) bool { return isProbe(v.Key) }), nil
}

const selectSettledVariants = `
	SELECT v.key, v.config, v.state, coalesce(v.outcome, '{}') FROM variants v
	WHERE v.source_id = (SELECT id FROM sources WHERE path = $1 AND version = $2)
	AND key = ANY($3) AND (state = 'ready' OR settled_at > now() - $4::interval)`

// Settled returns those of the keys that are ready, or that failed within the given time.
func (s *Store) Settled(ctx context.Context, source Source, keys []string, failedWithin time.Duration) ([]Variant, error) {
	rows, _ := s.pool.Query(ctx, selectSettledVariants,
		source.Path, source.Version, keys, failedWithin)
	variants, err := pgx.CollectRows(rows, scanVariant)
	if err != nil {
		return nil, fmt.Errorf("read the settled variants: %w", err)
	}
	return variants, nil
}

// Backlog is the work in one lane.
type Backlog struct {
	Lane    Lane
	Queued  int
	Running int
	Oldest  time.Duration // how long the first queued task has waited
}

const selectBacklogs = `
	SELECT l, (SELECT count(*) FROM tasks WHERE lane = l AND NOT running), (SELECT count(*) FROM tasks WHERE lane = l AND running),
	       coalesce((SELECT now() - created_at FROM tasks WHERE lane BETWEEN l AND l AND NOT running ORDER BY lane, id LIMIT 1), '0')
	FROM unnest($1::text[]) l`

// Backlogs returns the backlog of each lane. The range of one lane is explained at listJobs.
func (s *Store) Backlogs(ctx context.Context) ([]Backlog, error) {
	rows, _ := s.pool.Query(ctx, selectBacklogs, lanes)
	backlogs, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Backlog])
	if err != nil {
		return nil, fmt.Errorf("measure the backlogs: %w", err)
	}
	return backlogs, nil
}
