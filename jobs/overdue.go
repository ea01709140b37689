package jobs

import "time"

// Overdue says why variants have left the interactive lane for the batch lane. It is empty if they never have.
type Overdue string

const (
	// Slow variants had their turn in the interactive lane, and did not finish. No request brings them back.
	Slow Overdue = "slow"
	// CrowdedOut variants lost their waiters before they had a fair turn, so they may well be cheap.
	// A later request brings them back for one fair turn.
	CrowdedOut Overdue = "crowded_out"
)

const (
	// defaultWait stands in where no request says how long it waits.
	defaultWait = 30 * time.Second
	// longestFairTurn is enough for an ordinary render, and little enough for another caller to wait behind.
	longestFairTurn = 2 * time.Second
)

// FairTurn is how long an interactive task must have had a render process before it counts as Slow.
func (t *Task) FairTurn() time.Duration { return min(longestFairTurn, t.wait/2) }

const moveTaskToBatch = `
	UPDATE tasks SET lane = 'batch', overdue = $3, running = false, attempt = attempt + 1, failures = failures + $2::bool::int,
	    due_at = now() + interval '3 seconds'
	WHERE id = $1`

// moveToBatch queues what is left of a task in the batch lane.
func (tx *pathTx) moveToBatch(task *Task, why Overdue, usesAttempt bool) {
	tx.Queue(moveTaskToBatch, task.ID, usesAttempt, why)
	tx.tickets = append(tx.tickets, Ticket{task: task.ID, attempt: task.Attempt + 1, lane: Batch})
}
