package httpapi

import (
	"context"
	"net/http"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/console"
	"github.com/offprint-dev/offprint/internal/fault"
	"github.com/offprint-dev/offprint/internal/version"
)

func (s *Server) healthz(x *exchange) error { return writeText(x, "ok\n") }

// readyz leaves NATS out: a job is accepted without it.
func (s *Server) readyz(x *exchange) error {
	ctx, cancel := context.WithTimeout(x.ctx, 2*time.Second)
	defer cancel()
	switch {
	case s.Draining.Err() != nil:
		return fault.New(fault.Unavailable, "the server is stopping")
	case s.Backend.Database.Ping(ctx) != nil:
		return fault.New(fault.Unavailable, "PostgreSQL is not answering")
	case s.Backend.Ping(ctx) != nil:
		return fault.New(fault.Unavailable, "the object store is not answering")
	case !s.Prepared.Load():
		return fault.New(fault.Unavailable, "the server is still starting")
	}
	return writeText(x, "ready\n")
}

func (s *Server) serveMetrics(x *exchange) error {
	s.metrics.ServeHTTP(x, x.request)
	return nil
}

func (s *Server) status(x *exchange) error {
	backlogs, err := s.Backend.Jobs.Backlogs(x.ctx)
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
