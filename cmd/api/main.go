// Command api is Offprint's HTTP service. It builds without cgo.
package main

import (
	"context"
	"os"

	"github.com/offprint-dev/offprint/internal/app/apiserver"
	"github.com/offprint-dev/offprint/internal/app/command"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
)

func main() {
	os.Exit(command.Main(command.New("api", "Accept jobs and deliver derivatives", config.RoleAPI, run)))
}

func run(ctx context.Context, settings config.Settings) error {
	listener, err := apiserver.Listen(ctx, settings)
	if err != nil {
		return err
	}
	defer listener.Close()
	b, err := connections.Open(ctx, settings.Shared)
	if err != nil {
		return err
	}
	defer b.Close()
	return apiserver.Run(ctx, settings, b, listener)
}
