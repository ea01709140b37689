package jobs

import "sync"

// waiters holds a channel for each call of Wait that is in progress, by job id.
type waiters struct {
	mu    sync.Mutex
	byJob map[string]map[chan struct{}]bool
}

func (w *waiters) add(id string, woken chan struct{}) (remove func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byJob == nil {
		w.byJob = map[string]map[chan struct{}]bool{}
	}
	if w.byJob[id] == nil {
		w.byJob[id] = map[chan struct{}]bool{}
	}
	w.byJob[id][woken] = true
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.byJob[id], woken)
		if len(w.byJob[id]) == 0 {
			delete(w.byJob, id)
		}
	}
}

func (w *waiters) wake(id string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	signal(w.byJob[id])
}

func (w *waiters) wakeAll() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, group := range w.byJob {
		signal(group)
	}
}

// signal never blocks: a channel that is full will wake its waiter anyway.
func signal(group map[chan struct{}]bool) {
	for woken := range group {
		select {
		case woken <- struct{}{}:
		default:
		}
	}
}
