package delivery

import (
	"sync"
)

// missLimits bounds the requests that wait for renders, and the renders that one client has started.
type missLimits struct {
	maxRequests      int
	maxClientRenders int

	mu              sync.Mutex
	requests        int
	rendersByClient map[string]int
}

// startWaiting reports false if too many requests wait already. Otherwise, stopWaiting must follow.
func (l *missLimits) startWaiting() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.requests >= l.maxRequests {
		return false
	}
	l.requests++
	return true
}

func (l *missLimits) stopWaiting() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.requests--
}

// startRender reports false if the client has too many renders already. Otherwise, endRender must follow.
func (l *missLimits) startRender(client string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.rendersByClient[client] >= l.maxClientRenders {
		return false
	}
	l.rendersByClient[client]++
	return true
}

func (l *missLimits) endRender(client string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rendersByClient[client]--
	if l.rendersByClient[client] == 0 {
		delete(l.rendersByClient, client)
	}
}
