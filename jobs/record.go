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
	// Passing means transient, not successful: it marks an error that another attempt may not meet, such as a crash.
	// The variant is tried again while its task has attempts left.
	Passing bool
}

// Report is a worker's news of a task.
type Report struct {
	Info    *SourceInfo
	Results []Result
	// Rest is the result of the remainder: the error of every variant that the task holds and Results leaves
	// out. Its Key is not read.
	// Without one, that work is queued again at no cost to its attempts,
	// as it must be after an outage.
	Rest *Result
	// Overdue makes Finish queue what is left in the batch lane, and says why. The move itself costs no attempt.
	Overdue Overdue
}

// Record commits results while the task goes on. Their objects must be in the
// store. Repeating a call is harmless.
func (s *Store) Record(ctx context.Context, task *Task, report Report) error {
	return s.withReport(ctx, task, report, func(tx *pathTx, progress progress) {
		tx.saveProgress(progress)
	})
}

const deleteTask = `DELETE FROM tasks WHERE id = $1`

const requeueTask = `
	UPDATE tasks SET running = false, attempt = attempt + 1, failures = failures + $2::bool::int, due_at = now() + $3
	WHERE id = $1`

// Finish is Record for the last time. It ends the attempt, and queues what is left for another.
func (s *Store) Finish(ctx context.Context, task *Task, report Report) error {
	return s.withReport(ctx, task, report, func(tx *pathTx, progress progress) {
		switch {
		case progress.unsettled == 0:
			tx.Queue(deleteTask, task.ID)
		case report.Overdue != "":
			tx.moveToBatch(task, report.Overdue, progress.usesAttempt)
		default:
			tx.Queue(requeueTask, task.ID, progress.usesAttempt, backoff(task.Attempt))
		}
		tx.saveProgress(progress)
	})
}

// withReport works out what a report means for its task, and commits what save makes of that.
// If the task has changed hands, it commits the report's objects to the garbage instead, and returns ErrFenced.
func (s *Store) withReport(ctx context.Context, task *Task, report Report, save func(*pathTx, progress)) error {
	var held hold
	err := s.commit(ctx, change{
		path: task.Source.Path,
		read: func(tx *pathTx) { tx.fillHoldOnFlush(&held, task) },
		write: func(tx *pathTx) error {
			if !held.current {
				tx.discard(report.Results)
				return nil
			}
			if report.hasNewInfo(task) {
				tx.mergeInfo(*report.Info)
			}
			save(tx, s.progressOf(task, held.keys, report))
			return nil
		},
	})
	if err != nil {
		return err
	}
	if !held.current {
		return ErrFenced
	}
	return nil
}

func (r Report) hasNewInfo(task *Task) bool {
	if r.Info == nil {
		return false
	}
	return task.infoAtClaim != *r.Info
}

// progress is what a report means for the variants that a task holds.
type progress struct {
	settled     []settlement // variants that have ended, well or badly
	unsettled   int          // how many are left
	unwanted    []Result     // results of variants that were cancelled, or went to another task, meanwhile
	usesAttempt bool         // a variant met a transient error, and will be tried again
}

func (s *Store) progressOf(task *Task, heldKeys []string, report Report) progress {
	hasAttemptsLeft := task.Failures+1 < s.options.Attempts
	unmatched := map[string]Result{}
	for _, result := range report.Results {
		unmatched[result.Key] = result
	}

	var made progress
	for _, key := range heldKeys {
		result, known := unmatched[key]
		delete(unmatched, key)
		if !known {
			result, known = report.impliedResult(key)
		}
		if !known {
			made.unsettled++
			continue
		}
		if result.Passing && hasAttemptsLeft {
			made.unsettled++
			made.usesAttempt = true
			continue
		}
		made.settled = append(made.settled, settlementOf(key, result.Outcome))
	}
	for _, result := range unmatched {
		made.unwanted = append(made.unwanted, result)
	}
	return made
}

// impliedResult returns the result of a key that Results leaves out, if the report's other fields give one.
func (r Report) impliedResult(key string) (result Result, known bool) {
	hasSummary := r.Info != nil && r.Info.ThumbHash != ""
	if hasSummary && strings.HasPrefix(key, summaryProbe) {
		return Result{Key: key, Outcome: probeSucceeded}, true
	}
	if r.Rest != nil {
		return *r.Rest, true
	}
	return Result{}, false
}

// probeSucceeded has no error, and no object either: what a probe finds goes to the source's row.
var probeSucceeded = Outcome{}

func (tx *pathTx) saveProgress(made progress) {
	tx.settle(made.settled)
	tx.discard(made.unwanted)
}

const discardObject = `
	INSERT INTO garbage (object_key, path, outdated) SELECT $3, $1, false
	WHERE NOT EXISTS (
		SELECT FROM variants WHERE source_id = (SELECT id FROM sources WHERE path = $1) AND key = $2 AND outcome->>'object' = $3
	)
	ON CONFLICT DO NOTHING`

// discard gives up the objects of results that were not accepted. It spares
// those in the manifest, which an earlier call put there before its answer was lost.
func (tx *pathTx) discard(results []Result) {
	for _, result := range results {
		if result.Object != "" {
			tx.Queue(discardObject, tx.path, result.Key, result.Object)
		}
	}
}

// backoff doubles with each round, in which the attempt number grows by two.
func backoff(attempt int) time.Duration {
	wait := min(500*time.Millisecond<<min(attempt/2, 5), 10*time.Second)
	return wait/2 + rand.N(wait/2) //nolint:gosec // Jitter needs no secrecy.
}
