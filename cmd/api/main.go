// Command api is Offprint's HTTP service. It builds without cgo.
package main

import (
	"context"
	"os"

	"github.com/offprint-dev/offprint/internal/backend"
	"github.com/offprint-dev/offprint/internal/config"
	"github.com/offprint-dev/offprint/internal/service"
)

func main() {
	os.Exit(service.Main(service.Command("api", "Accept jobs and deliver derivatives", config.RoleAPI, run)))
}

func run(ctx context.Context, settings config.Settings) error {
	listener, err := service.Listen(ctx, settings)
	if err != nil {
		return err
	}
	defer listener.Close()
	b, err := backend.Open(ctx, settings.Shared)
	if err != nil {
		return err
	}
	defer b.Close()
	return service.RunAPI(ctx, settings, b, listener)
}
