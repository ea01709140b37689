// Command worker renders the tasks that Offprint's API has queued.
package main

import (
	"context"
	"os"

	"github.com/offprint-dev/offprint/internal/app/command"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/app/workerprocess"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
)

func main() {
	renderpool.ServeIfChild()
	os.Exit(command.Main(command.New("worker", "Render queued tasks", config.RoleWorker, run)))
}

func run(ctx context.Context, settings config.Settings) error {
	b, err := connections.Open(ctx, settings.Shared)
	if err != nil {
		return err
	}
	defer b.Close()
	return workerprocess.Run(ctx, settings, b)
}
