package jobs

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

const selectJobsAwaitingHeader = `
	SELECT j.id, j.origin, j.deferred, ARRAY(SELECT key FROM job_variants WHERE job_id = j.id)
	FROM job_variants jv JOIN jobs j ON j.id = jv.job_id
	WHERE jv.key = $1 AND jv.state = 'pending' AND j.deferred IS NOT NULL`

const insertRefusal = `
	INSERT INTO job_variants (job_id, key, position, config, state, cached, outcome)
	VALUES ($1, $2, 0, '{}', 'failed', false, $3)
	ON CONFLICT DO NOTHING`

// Describe records a source's header, and names the variants that jobs have
// deferred. Those join the task, so that the source is fetched only once.
func (s *Store) Describe(ctx context.Context, task *Task, info SourceInfo) error {
	header := probeKey(headerProbe, task.Source.Path)
	// The caller's task changes only once the commit has succeeded.
	grown := *task
	grown.Variants = slices.Clone(task.Variants)
	err := s.withPath(ctx, task.Source.Path, func(tx *pathTx) error {
		var held hold
		tx.fillHoldOnFlush(&held, task) // readRows flushes
		waiting, err := readRows(ctx, tx, pgx.RowToStructByPos[waitingJob], selectJobsAwaitingHeader, header)
		if err != nil {
			return fmt.Errorf("read the jobs that wait for the header: %w", err)
		}
		if !held.current {
			return ErrFenced
		}
		tx.mergeInfo(info)
		if !slices.Contains(held.keys, header) {
			return nil
		}
		for _, job := range waiting {
			if err := s.attachDeferred(ctx, tx, job, info, &grown); err != nil {
				return err
			}
		}
		tx.settle([]settlement{settlementOf(header, probeSucceeded)})
		return nil
	})
	if err != nil {
		return err
	}
	task.Variants = grown.Variants
	task.NeedsHeader = false
	return nil
}

// A waitingJob has variants that cannot be named until the source's header is read.
type waitingJob struct {
	ID       string
	Origin   Origin
	Deferred []Deferred
	Keys     []string // of the variants that it has already
}

// attachDeferred names a job's deferred variants, and makes the job wait for them. They join task if they belong in its lane.
func (s *Store) attachDeferred(ctx context.Context, tx *pathTx, waiting waitingJob, info SourceInfo, task *Task) error {
	named, err := s.expand(waiting.Deferred, info)
	if err != nil {
		// A row of its own fails this job, and no other that waits for the header.
		tx.Queue(insertRefusal, waiting.ID, probeKey(refusal, tx.path), Outcome{Error: fault.As(err)})
		return nil
	}
	wanted := slices.DeleteFunc(variantsOf(tx.path, named), func(v Variant) bool { return slices.Contains(waiting.Keys, v.Key) })
	existing, err := tx.readExisting(ctx, keysOf(wanted))
	if err != nil {
		return err
	}
	into := task
	hasLeftInteractive := task.Lane == Batch && task.Overdue != ""
	if waiting.Origin.lane() != task.Lane && !hasLeftInteractive {
		into = nil // a pyramid must not take over the interactive lane
	}
	job := &Job{
		ID:       waiting.ID,
		Origin:   waiting.Origin,
		Variants: make([]Variant, len(waiting.Keys)), // placeholders, so that the new rows get the positions after the old
	}
	tx.attach(ctx, job, wanted, existing, into)
	return nil
}
