package main

import (
	"context"
	"fmt"
	"net/http"

	"github.com/offprint-dev/offprint/internal/app/embeddedpg"
	"github.com/offprint-dev/offprint/internal/base/repeat"
)

// failover crashes the primary while a worker has a variant to record. The server comes back read-only,
// and stays up to the end of the run. Its standby is promoted after the outage.
func (c *chaos) failover(ctx context.Context) error {
	pair := embeddedpg.Pair{Primary: c.Postgres, Standby: c.Standby}
	if err := pair.Replicate(ctx); err != nil {
		return err
	}
	if err := c.withCaughtWorker(ctx, func(*catch) error { return pair.Demote(ctx) }); err != nil {
		return err
	}
	repeat.Pause(ctx, c.outage)
	// The promotion comes first even if an API is wrong, since the audit needs a primary.
	readiness := c.requireNotReady(ctx)
	if err := pair.Promote(ctx); err != nil {
		return err
	}
	c.Postgres, c.Standby = pair.Primary, pair.Standby
	if readiness != nil {
		return readiness
	}
	return runAll(ctx, c.apis)
}

func (c *chaos) requireNotReady(ctx context.Context) error {
	for _, api := range c.apis {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, api.Health, nil)
		if err != nil {
			return err
		}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return fmt.Errorf("ask whether an API is ready: %w", err)
		}
		_ = response.Body.Close()
		if response.StatusCode != http.StatusServiceUnavailable {
			return fmt.Errorf("%s answers %s while no server takes writes", api.Health, response.Status)
		}
	}
	return nil
}
