package worker

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"

	"golang.org/x/sync/semaphore"

	"github.com/offprint-dev/offprint/internal/base/config"
)

const (
	// overdraftDivisor lets the small interactive tasks together exceed the memory budget by a quarter.
	overdraftDivisor = 4
	// scratchDivisor gives a scratch folder on a tmpfs a third of the room for renders.
	scratchDivisor = 3
	// lanes is how many queues have slots of their own.
	lanes = 2
)

// memory shares out a worker's memory among its renders.
type memory struct {
	limit int64 // the cgroup's, or 0
	room  int64 // what the limit leaves for all renders together, or 0 without a limit
	// largestFile is the most that one source may take of a scratch folder which counts against the limit, or else 0.
	largestFile int64

	budget        *semaphore.Weighted
	budgetSize    int64
	overdraft     *semaphore.Weighted
	overdraftSize int64
	smallRender   int64 // the most that one task may overdraw
}

func newMemory(settings config.Worker, concurrency int, scratchIsInMemory bool) *memory {
	m := &memory{
		limit:      int64(settings.MemoryLimit),
		room:       int64(settings.MaxRenderMemory),
		budgetSize: int64(settings.MemoryBudget),
	}
	if m.room > 0 && scratchIsInMemory {
		m.setAsideScratch(concurrency)
	}
	m.overdraftSize = m.budgetSize / overdraftDivisor
	if m.room > 0 {
		m.overdraftSize = min(m.overdraftSize, max(m.room-m.budgetSize, 0))
	}
	m.budget = semaphore.NewWeighted(m.budgetSize)
	m.overdraft = semaphore.NewWeighted(m.overdraftSize)
	m.smallRender = m.overdraftSize / int64(concurrency)
	return m
}

// setAsideScratch makes room for one source in each slot. The kernel cannot drop the files of a tmpfs as it does those of a disk.
func (m *memory) setAsideScratch(concurrency int) {
	files := m.room / scratchDivisor
	m.largestFile = files / int64(lanes*slotsPerChild*concurrency)
	m.room -= files
	m.budgetSize = min(m.budgetSize, m.room/(overdraftDivisor+1)*overdraftDivisor)
	slog.Warn("the scratch folder is a tmpfs, which counts against the memory limit; put --scratch-dir on a disk",
		"largest_source", formatBytes(m.largestFile), "for_renders", formatBytes(m.room), "master_cache", "off")
}

// fits reports whether a render could have that much, if it ran alone.
func (m *memory) fits(need int64) bool { return m.room == 0 || need <= m.room }

// reserve waits until a render may use that much. A render that mayOverdraw need not wait if it is small.
func (m *memory) reserve(ctx context.Context, need int64, mayOverdraw bool) (release func(), err error) {
	if need > m.budgetSize {
		return m.reserveAlone(ctx, need)
	}
	release = func() {
		m.collectAfter(need)
		m.budget.Release(need)
	}
	if m.budget.TryAcquire(need) {
		return release, nil
	}
	// A large render can hold the budget for minutes, and an ordinary miss must not wait for that.
	if mayOverdraw && need <= m.smallRender && m.overdraft.TryAcquire(need) {
		return func() { m.overdraft.Release(need) }, nil
	}
	if err := m.budget.Acquire(ctx, need); err != nil {
		return nil, fmt.Errorf("wait for memory: %w", err)
	}
	return release, nil
}

// reserveAlone takes the whole budget, and as much of the overdraft as the limit has no room for beside this render.
func (m *memory) reserveAlone(ctx context.Context, need int64) (release func(), err error) {
	var ofOverdraft int64
	if m.room > 0 {
		leftOver := max(m.room-need, 0)
		ofOverdraft = max(m.overdraftSize-leftOver, 0)
	}
	if err := m.budget.Acquire(ctx, m.budgetSize); err != nil {
		return nil, fmt.Errorf("wait for memory: %w", err)
	}
	if err := m.overdraft.Acquire(ctx, ofOverdraft); err != nil {
		m.budget.Release(m.budgetSize)
		return nil, fmt.Errorf("wait for memory: %w", err)
	}
	return func() {
		m.collectAfter(need)
		m.overdraft.Release(ofOverdraft)
		m.budget.Release(m.budgetSize)
	}, nil
}

// collectAfter gives back what the files of a large render took of the worker's own heap, before another render counts on it.
func (m *memory) collectAfter(need int64) {
	if m.room > 0 && need > m.room/2 {
		debug.FreeOSMemory()
	}
}

func formatBytes(count int64) string { return new(config.Bytes(count)).String() }
