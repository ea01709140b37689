// Command worker renders the tasks that Offprint's API has queued.
package main

import (
	"context"
	"os"

	"github.com/offprint-dev/offprint/internal/backend"
	"github.com/offprint-dev/offprint/internal/config"
	"github.com/offprint-dev/offprint/internal/renderpool"
	"github.com/offprint-dev/offprint/internal/service"
	"github.com/offprint-dev/offprint/internal/worker"
)

func main() {
	renderpool.ServeIfChild()
	os.Exit(service.Main(service.Command("worker", "Render queued tasks", config.RoleWorker, run)))
}

func run(ctx context.Context, settings config.Settings) error {
	b, err := backend.Open(ctx, settings.Shared)
	if err != nil {
		return err
	}
	defer b.Close()
	return worker.Run(ctx, settings, b)
}
