package worker

import (
	"context"
	"fmt"

	"github.com/offprint-dev/offprint/jobs"
)

// overdraftDivisor lets the small interactive tasks together exceed the memory budget by a quarter.
const overdraftDivisor = 4

// reserveMemory waits for a share of the memory budget.
func (a *attempt) reserveMemory(ctx context.Context, need int64) (release func(), err error) {
	// A page that needs more than the whole budget takes all of it.
	need = min(need, a.memoryBudget)
	release = func() { a.memory.Release(need) }
	if a.memory.TryAcquire(need) {
		return release, nil
	}
	// A large render can hold the budget for minutes, and an ordinary miss must not wait for that.
	// The lane's number of render processes bounds how many overdraw at once.
	if a.task.Lane == jobs.Interactive && need <= a.overdraft {
		return func() {}, nil
	}
	if err := a.memory.Acquire(ctx, need); err != nil {
		return nil, fmt.Errorf("wait for memory: %w", err)
	}
	return release, nil
}
