package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/api/console"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/version"
	"github.com/offprint-dev/offprint/internal/source/identity"
)

func (s *Server) healthz(x *exchange) error { return writeText(x, "ok\n") }

// readyz leaves NATS out: a job is accepted without it.
func (s *Server) readyz(x *exchange) error {
	ctx, cancel := context.WithTimeout(x.ctx, 2*time.Second)
	defer cancel()
	switch {
	case s.Draining.Err() != nil:
		return fault.New(fault.Unavailable, "the server is stopping")
	case s.Identity.Mismatch() != nil:
		return s.checkStores()
	case s.Health.PingDatabase(ctx) != nil:
		return fault.New(fault.Unavailable, "PostgreSQL is not answering, or is read-only")
	case s.Health.PingStore(ctx) != nil:
		return fault.New(fault.Unavailable, "the object store is not answering")
	case !s.isPrepared():
		return fault.New(fault.Unavailable, "the server is still starting")
	}
	return writeText(x, "ready\n")
}

func (s *Server) isPrepared() bool {
	select {
	case <-s.Prepared:
		return true
	default:
		return false
	}
}

// startGrace is how long a request waits for a server that is starting, so that a script which has seen /healthz can go ahead.
const startGrace = 5 * time.Second

// checkUsable refuses everything until the start is over, and writes while the stores are not the deployment's.
func (s *Server) checkUsable(x *exchange) error {
	prepared := s.isPrepared()
	reads := x.request.Method == http.MethodGet || x.request.Method == http.MethodHead
	if prepared && reads {
		return nil
	}
	if err := s.checkStores(); err != nil || prepared {
		return err
	}
	waiting, cancel := context.WithTimeout(x.ctx, startGrace)
	defer cancel()
	select {
	case <-s.Prepared:
		return nil
	case <-waiting.Done():
		return fault.New(fault.Unavailable, "the server is still waiting for PostgreSQL or the object store")
	}
}

// checkStores names only the setting. The log has the buckets' names and the code that adopts them, which are not for strangers.
func (s *Server) checkStores() error {
	mismatch, ok := errors.AsType[*identity.MismatchError](s.Identity.Mismatch())
	if !ok {
		return nil
	}
	return fault.New(fault.Unavailable, "the object store does not belong to this database; check %s. The server's log has the details",
		config.Variable(mismatch.Flag))
}

func (s *Server) serveMetrics(x *exchange) error {
	s.Metrics.ServeHTTP(x, x.request)
	return nil
}

func (s *Server) status(x *exchange) error {
	backlogs, err := s.Jobs.Backlogs(x.ctx)
	status := client.Status{Version: version.String()}
	for _, b := range backlogs {
		status.Lanes = append(status.Lanes, client.Lane{Name: string(b.Lane), Queued: b.Queued, Running: b.Running, OldestSeconds: b.Oldest.Seconds()})
	}
	return reply(x, http.StatusOK, status, err)
}

func (s *Server) console(x *exchange) error {
	if !console.Serve(x, x.request, x.arg) {
		return fault.New(fault.NotFound, "the console has no file %.100q", x.arg)
	}
	return nil
}

func (s *Server) toConsole(x *exchange) error {
	http.Redirect(x, x.request, s.location(x, "/console/"), http.StatusFound)
	return nil
}
