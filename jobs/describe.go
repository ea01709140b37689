package jobs

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

// Describe records a source's header, and names the variants that jobs have
// deferred. Those join the task, so that the source is fetched only once.
func (s *Store) Describe(ctx context.Context, task *Task, info SourceInfo) error {
	header := probeKey(headerProbe, task.Source.Path)
	grown := *task
	grown.Variants, grown.NeedsHeader = slices.Clone(task.Variants), false
	err := s.withPath(ctx, task.Source.Path, func(tx *pathTx) error {
		type waitingJob struct {
			ID       string
			Origin   Origin
			Deferred []Deferred
			Keys     []string
		}
		var waiting []waitingJob
		held := tx.queueHold(task)
		collect(tx.Queue(`
			SELECT j.id, j.origin, j.deferred, ARRAY(SELECT key FROM job_variants WHERE job_id = j.id)
			FROM job_variants jv JOIN jobs j ON j.id = jv.job_id
			WHERE jv.key = $1 AND jv.state = 'pending' AND j.deferred IS NOT NULL`, header), &waiting, pgx.RowToStructByPos[waitingJob])
		if err := tx.flush(ctx); err != nil {
			return err
		}
		if !held.current {
			return ErrFenced
		}
		tx.mergeInfo(info)
		if !slices.Contains(held.keys, header) {
			return nil
		}
		for _, w := range waiting {
			named, err := s.expand(w.Deferred, info)
			if err != nil { // a row of its own fails this job, and no other that waits for the header
				tx.Queue(`
					INSERT INTO job_variants (job_id, key, position, config, state, cached, outcome) VALUES ($1, $2, 0, '{}', 'failed', false, $3)
					ON CONFLICT DO NOTHING`, w.ID, probeKey(refusal, tx.path), Outcome{Error: fault.As(err)})
				continue
			}
			wanted := slices.DeleteFunc(variantsOf(tx.path, named), func(v Variant) bool { return slices.Contains(w.Keys, v.Key) })
			existing := tx.queueExisting(keysOf(wanted))
			if err := tx.flush(ctx); err != nil {
				return err
			}
			into := &grown
			if w.Origin.lane() != task.Lane {
				into = nil // a pyramid must not take over the interactive lane
			}
			job := &Job{ID: w.ID, Origin: w.Origin, Variants: make([]Variant, len(w.Keys))} // new rows stand after the old
			tx.attach(ctx, job, wanted, existing, into)
		}
		tx.settle([]settlement{settlementOf(header, Outcome{})})
		return nil
	})
	if err == nil {
		task.Variants, task.NeedsHeader = grown.Variants, false
	}
	return err
}
