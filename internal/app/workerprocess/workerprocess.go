// Package workerprocess wires a worker to its connections, and runs it.
package workerprocess

import (
	"context"
	"fmt"

	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/worker"
)

// Run works until ctx ends, and then lets the tasks in progress finish, for as long as the drain time-out allows.
func Run(ctx context.Context, settings config.Settings, backend *connections.Backend) error {
	w, err := worker.New(settings, worker.Dependencies{
		Queue:       backend.Queue,
		Jobs:        backend.Jobs,
		Originals:   backend.Originals,
		Derivatives: backend.Derivatives,
		Identity:    backend.Identity,
	})
	if err != nil {
		return err
	}
	defer w.Close()

	stopMetrics, err := serveMetrics(ctx, settings, backend.Metrics())
	if err != nil {
		return err
	}
	defer stopMetrics()

	// This comes first, so that its failure is not hidden for as long as the database is away.
	if err := w.WarmUp(ctx); err != nil {
		return fmt.Errorf("start a render process: %w", err)
	}
	if err := backend.Prepare(ctx); err != nil {
		return err
	}
	w.Run(ctx)
	return nil
}
