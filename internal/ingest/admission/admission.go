// Package admission turns work away while the backlog is full, so that it stays bounded.
package admission

import (
	"context"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/jobs"
)

const (
	// A count is trusted for this long, and for less if it would turn a caller away.
	countLifetime         = time.Second
	countLifetimeWhenFull = 50 * time.Millisecond
	// mostBackgroundTasks is the longest backlog that background work adds to.
	mostBackgroundTasks = 500
)

// Gate estimates the backlog: the last count, plus what this process has admitted since.
type Gate struct {
	store  *jobs.Store
	limits map[jobs.Lane]int

	mu       sync.Mutex
	queued   map[jobs.Lane]int
	counted  time.Time
	counting bool
}

// NewGate takes the most queued tasks of each lane.
func NewGate(store *jobs.Store, interactive, batch int) *Gate {
	return &Gate{
		store:  store,
		limits: map[jobs.Lane]int{jobs.Interactive: interactive, jobs.Batch: batch},
		queued: map[jobs.Lane]int{},
	}
}

// Admit counts one more task, or returns a fault.
func (g *Gate) Admit(ctx context.Context, lane jobs.Lane) error {
	return g.admit(ctx, lane, g.limits[lane])
}

// AdmitBackground leaves most of the batch lane free, so that uploads never wait long behind a backfill.
func (g *Gate) AdmitBackground(ctx context.Context) error {
	half := (g.limits[jobs.Batch] + 1) / 2
	return g.admit(ctx, jobs.Batch, min(half, mostBackgroundTasks))
}

func (g *Gate) admit(ctx context.Context, lane jobs.Lane, limit int) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	lifetime := countLifetime
	if g.queued[lane] >= limit {
		lifetime = countLifetimeWhenFull
	}
	if !g.counting && time.Since(g.counted) > lifetime {
		g.recount(ctx)
	}
	if g.queued[lane] >= limit {
		return fault.New(fault.BacklogFull, "the %s backlog is at its limit of %d tasks; try again later, or add workers", lane, limit)
	}
	g.queued[lane]++
	return nil
}

// recount is called with the lock held, and lets go of it meanwhile, so that a slow database holds up one caller alone.
// If it fails, the submission that follows fails too, with the better error.
func (g *Gate) recount(ctx context.Context) {
	g.counting = true
	g.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	lanes, _ := g.store.Backlogs(ctx)
	g.mu.Lock()
	g.counting = false
	g.counted = time.Now()
	clear(g.queued)
	for _, lane := range lanes {
		g.queued[lane.Lane] = lane.Queued
	}
}
