package api

import (
	"fmt"
	"net/http"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/api/console"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/version"
)

func (s *Server) serveMetrics(x *exchange) error {
	s.Metrics.ServeHTTP(x, x.request)
	return nil
}

func (s *Server) getStatus(x *exchange) error {
	backlogs, err := s.Jobs.Backlogs(x.ctx)
	if err != nil {
		return fmt.Errorf("read the backlogs: %w", err)
	}
	status := client.Status{Version: version.String()}
	for _, backlog := range backlogs {
		status.Lanes = append(status.Lanes, client.Lane{
			Name:          string(backlog.Lane),
			Queued:        backlog.Queued,
			Running:       backlog.Running,
			OldestSeconds: backlog.Oldest.Seconds(),
		})
	}
	writeJSON(x, http.StatusOK, status)
	return nil
}

func (s *Server) serveConsole(x *exchange) error {
	if !console.Serve(x, x.request, x.pathValue) {
		return fault.New(fault.NotFound, "the console has no file %.100q", x.pathValue)
	}
	return nil
}

func (s *Server) redirectToConsole(x *exchange) error {
	http.Redirect(x, x.request, s.location(x, "/console/"), http.StatusFound)
	return nil
}
