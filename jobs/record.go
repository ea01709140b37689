package jobs

import (
	"context"
	"math/rand/v2"
	"strings"
	"time"
)

// Result is what became of one variant in one attempt.
type Result struct {
	Key string
	Outcome
	// Passing marks an error that another attempt may not meet, such as a crash.
	Passing bool
}

// Report is a worker's news of a task.
type Report struct {
	Info    *SourceInfo
	Results []Result
	// Rest is the error of everything that the task holds and Results leaves
	// out. Without one, that work is queued again at no cost to its attempts,
	// as it must be after an outage.
	Rest *Result
}

// Record commits results while the task goes on. Their objects must be in the
// store. Repeating a call is harmless.
func (s *Store) Record(ctx context.Context, task *Task, report Report) error {
	return s.record(ctx, task, report, false)
}

// Finish is Record for the last time. It ends the attempt, and queues what is left for another.
func (s *Store) Finish(ctx context.Context, task *Task, report Report) error {
	return s.record(ctx, task, report, true)
}

func (s *Store) record(ctx context.Context, task *Task, report Report, last bool) error {
	var held *hold
	err := s.withPath(ctx, task.Source.Path, func(tx *pathTx) error {
		held = tx.queueHold(task)
		if err := tx.flush(ctx); err != nil {
			return err
		}
		if !held.current {
			tx.discard(report.Results)
			return nil
		}
		if report.Info != nil {
			tx.mergeInfo(*report.Info)
		}
		v := judge(held.keys, report, task.Failures+1 >= s.options.Attempts)
		switch {
		case !last:
		case len(v.ends) == len(held.keys):
			tx.Queue(`DELETE FROM tasks WHERE id = $1`, task.ID)
		default:
			tx.Queue(`
				UPDATE tasks SET running = false, attempt = attempt + 1, failures = failures + $2::bool::int, due_at = now() + $3
				WHERE id = $1`, task.ID, v.failed, backoff(task.Attempt))
		}
		tx.settle(v.ends)
		tx.discard(v.unwanted)
		return nil
	})
	if err == nil && !held.current {
		return ErrFenced
	}
	return err
}

type verdict struct {
	ends     []settlement
	unwanted []Result // of variants that were cancelled or overtaken meanwhile
	failed   bool     // a passing error uses up one attempt
}

func judge(held []string, report Report, lastChance bool) verdict {
	var v verdict
	results := map[string]Result{}
	for _, result := range report.Results {
		results[result.Key] = result
	}
	for _, key := range held {
		result, reported := results[key]
		delete(results, key)
		switch {
		case reported:
		case strings.HasPrefix(key, summaryProbe) && report.Info != nil && report.Info.ThumbHash != "":
		case report.Rest != nil:
			result = *report.Rest
		default:
			continue
		}
		if result.Passing && !lastChance {
			v.failed = true
			continue
		}
		v.ends = append(v.ends, settlementOf(key, result.Outcome))
	}
	for _, result := range results {
		v.unwanted = append(v.unwanted, result)
	}
	return v
}

// discard gives up the objects of results that were not accepted. It spares
// those in the manifest, which an earlier call put there before its answer was lost.
func (tx *pathTx) discard(results []Result) {
	for _, result := range results {
		if result.Object != "" {
			tx.Queue(`
				INSERT INTO garbage (object_key, path, outdated) SELECT $3, $1, false
				WHERE NOT EXISTS (SELECT FROM variants WHERE source_id = `+sourceID+` AND key = $2 AND outcome->>'object' = $3)
				ON CONFLICT DO NOTHING`, tx.path, result.Key, result.Object)
		}
	}
}

// backoff doubles with each round, in which the attempt number grows by two.
func backoff(attempt int) time.Duration {
	wait := min(500*time.Millisecond<<min(attempt/2, 5), 10*time.Second)
	return wait/2 + rand.N(wait/2) //nolint:gosec // Jitter needs no secrecy.
}
