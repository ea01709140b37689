package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

// An ailment answers in the store's place, or reports false to let the request through.
type ailment func(http.ResponseWriter, *http.Request) bool

func slowStore(_ http.ResponseWriter, r *http.Request) bool {
	repeat.Pause(r.Context(), 1500*time.Millisecond)
	return false
}

func failingStore(w http.ResponseWriter, _ *http.Request) bool {
	refuse(w, http.StatusInternalServerError, "InternalError")
	return true
}

func fullStore(w http.ResponseWriter, r *http.Request) bool {
	if r.Method != http.MethodPut {
		return false
	}
	refuse(w, http.StatusInsufficientStorage, "XMinioStorageFull")
	return true
}

// refuse answers with an S3 error.
func refuse(w http.ResponseWriter, status int, code string) {
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%[1]s</Message></Error>", code)
}

// A storeProxy stands before MinIO, with a port for each process.
type storeProxy struct {
	minio   *url.URL
	servers []*httptest.Server
	ailment atomic.Pointer[ailment]

	mu      sync.Mutex
	traps   map[string]func(*stack.Process) // by a variant's key
	offered map[string]bool                 // every derivative that a worker tried to store
}

func newStoreProxy(minio string) *storeProxy {
	return &storeProxy{
		minio:   &url.URL{Scheme: "http", Host: minio},
		traps:   map[string]func(*stack.Process){},
		offered: map[string]bool{},
	}
}

// listen returns the endpoint for a worker, or for an API if worker is nil.
func (p *storeProxy) listen(worker *stack.Process) string {
	proxy := httputil.NewSingleHostReverseProxy(p.minio)
	proxy.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }
	proxy.ModifyResponse = func(response *http.Response) error {
		if response.Request.Method == http.MethodPut && response.StatusCode == http.StatusOK {
			spring := p.takeTrap(response.Request.URL.Path)
			spring(worker)
		}
		return nil
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut && strings.HasPrefix(r.URL.Path, "/derivatives/_") && r.URL.Path != "/derivatives/"+marker {
			p.mu.Lock()
			p.offered[r.URL.Path] = true
			p.mu.Unlock()
		}
		ail := p.ailment.Load()
		if ail != nil && (*ail)(w, r) {
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	p.servers = append(p.servers, server)
	return server.URL
}

// trap springs once: when a variant's object is stored, and its worker has not heard so.
func (p *storeProxy) trap(key string, spring func(*stack.Process)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.traps[key] = spring
}

func (p *storeProxy) takeTrap(object string) func(*stack.Process) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for key, spring := range p.traps {
		if strings.Contains(object, key) {
			delete(p.traps, key)
			return spring
		}
	}
	return func(*stack.Process) {}
}

// renders counts by the objects' names, which end in their task and its attempt.
func (p *storeProxy) renders() (all, repeated int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	wanted := map[string]bool{}
	for object := range p.offered {
		wanted[object[:strings.LastIndexByte(object, '-')]] = true
	}
	return len(p.offered), len(p.offered) - len(wanted)
}

func (p *storeProxy) close() {
	for _, server := range p.servers {
		server.Close()
	}
}
