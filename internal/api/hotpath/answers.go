package hotpath

import (
	"bytes"
	"net/http"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/internal/base/telemetry"
)

const (
	mostAnswers = 1024
	largestBody = 256 << 10
)

// Answers is safe for concurrent use. A nil one holds nothing.
type Answers struct {
	lifetime time.Duration
	epoch    func() int64
	repeated func(took time.Duration)

	mu       sync.RWMutex
	byTarget map[string]*answer
}

// NewAnswers repeats an answer for its lifetime, but no longer than epoch returns what it did before the answer was made.
// It calls repeated after each repetition.
func NewAnswers(lifetime time.Duration, epoch func() int64, repeated func(took time.Duration)) *Answers {
	return &Answers{lifetime: lifetime, epoch: epoch, repeated: repeated, byTarget: map[string]*answer{}}
}

type answer struct {
	host    string
	header  []byte // up to the request's id
	body    []byte
	epoch   int64
	expires time.Time
}

// Remember takes a whole answer of status 200 that depends on nothing but the request's host and target. The body must not change.
func (a *Answers) Remember(r *http.Request, header http.Header, body []byte, epoch int64) {
	if a == nil || len(body) > largestBody || r.Header["X-Forwarded-Host"] != nil {
		return
	}
	now := time.Now()
	if !a.hasUseFor(r.RequestURI, now, epoch) {
		return
	}
	text := bytes.NewBufferString("HTTP/1.1 200 OK\r\nDate: " + now.UTC().Format(http.TimeFormat) + "\r\n")
	_ = header.WriteSubset(text, map[string]bool{"X-Request-Id": true}) // A buffer never fails.
	remembered := &answer{host: r.Host, header: text.Bytes(), body: body, epoch: epoch, expires: now.Add(a.lifetime)}

	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.byTarget) == 0 {
		time.AfterFunc(4*a.lifetime, a.forgetAll) // The bodies are the cache's, and must not outstay it.
	}
	if len(a.byTarget) < mostAnswers || a.byTarget[r.RequestURI] != nil {
		a.byTarget[r.RequestURI] = remembered
	}
}

// hasUseFor spares the work of remembering where there is no room, or where the answer is known and still holds.
func (a *Answers) hasUseFor(target string, now time.Time, epoch int64) bool {
	a.mu.RLock()
	defer a.mu.RUnlock()
	known := a.byTarget[target]
	if known == nil {
		return len(a.byTarget) < mostAnswers
	}
	return known.isStale(now, epoch)
}

func (a *Answers) forgetAll() {
	a.mu.Lock()
	defer a.mu.Unlock()
	clear(a.byTarget)
}

func (a *Answers) find(r request, now time.Time) *answer {
	if a == nil || !r.isPlain {
		return nil
	}
	a.mu.RLock()
	found := a.byTarget[string(r.target)]
	a.mu.RUnlock()
	if found == nil || found.host != string(r.host) || found.isStale(now, a.epoch()) {
		return nil
	}
	return found
}

func (a *answer) isStale(now time.Time, epoch int64) bool {
	return a.epoch != epoch || now.After(a.expires)
}

func (a *answer) appendHeader(to []byte) []byte {
	to = append(to, a.header...)
	to = append(to, "X-Request-Id: "...)
	to = append(to, telemetry.NewRequestID()...)
	return append(to, "\r\n\r\n"...)
}
