package api

import (
	"context"
	"errors"
	"time"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/source/identity"
)

func (s *Server) healthz(x *exchange) error {
	writeText(x, "ok\n")
	return nil
}

const readinessTimeout = 2 * time.Second

// readyz leaves NATS out: a job is accepted without it.
func (s *Server) readyz(x *exchange) error {
	ctx, cancel := context.WithTimeout(x.ctx, readinessTimeout)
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
	writeText(x, "ready\n")
	return nil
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

// checkUsable holds back every request until the start is over. After that, it refuses
// only writes, and only while the object store does not belong to the database.
func (s *Server) checkUsable(x *exchange) error {
	prepared := s.isPrepared()
	if prepared && x.isRead() {
		return nil
	}
	if err := s.checkStores(); err != nil {
		return err
	}
	if prepared {
		return nil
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
