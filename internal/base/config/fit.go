package config

import (
	"fmt"
	"math"

	"github.com/offprint-dev/offprint/internal/base/cgroup"
)

// What the parts of a process tree hold besides the renders.
const (
	processMemory  Bytes = 128 << 20 // the worker's heap, and the libraries that all its processes share
	apiMemory      Bytes = 32 << 20  // without the cache
	postgresMemory Bytes = 192 << 20 // the shared buffers, and a process for each connection
	natsMemory     Bytes = 32 << 20
)

const (
	// slotMemory is the least that makes a further render at once worth having.
	slotMemory Bytes = 384 << 20
	// leastChildMemory keeps a render process from being replaced after every task.
	leastChildMemory Bytes = 48 << 20
	// leastRenderMemory is given to the renders even if the limit does not leave that much.
	leastRenderMemory Bytes = 64 << 20
	// childrenPerSlot is one for each lane.
	childrenPerSlot = 2
)

// A Machine is what a process may use.
type Machine struct {
	// Cores is how many threads can run at once, whatever the quota.
	Cores  int
	Limits cgroup.Limits
}

// FitToLimits sizes a worker's settings to its cgroup, apart from the flags for which isSet is true. It returns warnings.
func (s *Settings) FitToLimits(machine Machine, role Role, isSet func(flag string) bool) (warnings []string) {
	w := &s.Worker
	slots := machine.Cores
	if machine.Limits.CPUs > 0 {
		slots = min(slots, int(math.Ceil(machine.Limits.CPUs)))
	}
	limit := Bytes(machine.Limits.Memory)
	if limit == 0 {
		w.setConcurrencyIfAutomatic(slots)
		return nil
	}

	if role&RoleAPI != 0 && !isSet("cache-size") {
		s.API.CacheSize = min(s.API.CacheSize, limit/16)
	}
	available := max(limit-s.ownMemory(role), 0)
	w.setConcurrencyIfAutomatic(min(slots, int(available/slotMemory)))
	children := Bytes(w.Concurrency * childrenPerSlot)
	if !isSet("child-memory") {
		w.ChildMemory = min(w.ChildMemory, max(available/4/children, leastChildMemory))
	}
	// Children seldom all idle at their most. Counting a generous setting in full would leave nothing for any source.
	idle := min(w.ChildMemory, available/2/children) * children

	w.MemoryLimit = limit
	w.MaxRenderMemory = max(available-idle, leastRenderMemory)
	if available-idle < leastRenderMemory {
		const tooLow = "the memory limit of %s leaves too little for rendering, so the kernel may kill this process; allow %s or more"
		warnings = append(warnings, fmt.Sprintf(tooLow, &limit, new(s.ownMemory(role)+slotMemory)))
	}
	if !isSet("memory-budget") {
		w.MemoryBudget = w.MaxRenderMemory / 5 * 4 // Small interactive renders may overdraw it by a quarter.
	}
	if w.MemoryBudget > w.MaxRenderMemory {
		const tooHigh = "is more than the %s that the memory limit of %s leaves for renders; unset it to follow the limit"
		warnings = append(warnings, Errorf("memory-budget", tooHigh, &w.MaxRenderMemory, &limit).Error())
	}
	return warnings
}

func (w *Worker) setConcurrencyIfAutomatic(slots int) {
	if w.Concurrency == 0 {
		w.Concurrency = max(slots, 1)
	}
}

// ownMemory is what the worker needs for itself and, under serve, for the parts that share its limit.
func (s *Settings) ownMemory(role Role) Bytes {
	own := processMemory
	if role&RoleAPI != 0 {
		own += apiMemory + 2*s.API.CacheSize // The garbage collector lets the heap double.
	}
	if s.DatabaseURL == "" {
		own += postgresMemory
	}
	if s.NATS.URL == "" {
		own += natsMemory
	}
	return own
}
