package client_test

import (
	"context"
	"errors"
	"log"
	"os"
	"testing"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/serve"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
)

var (
	serverURL string
	photo     = testimage.JPEG(testimage.Landscape(1200, 800, 1))
)

// TestMain gives the examples a real server.
func TestMain(m *testing.M) {
	renderpool.ServeIfChild()
	telemetry.StartLogs("error", "text")
	settings := config.Defaults()
	settings.API.Listen = stack.FreeAddress()
	serverURL = "http://" + settings.API.Listen
	var err error
	if settings.DataDir, err = os.MkdirTemp("", "offprint-test-"); err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- serve.Serve(ctx, settings) }()
	patient, _ := client.New(serverURL, client.Options{Attempts: 15})
	if _, err := patient.Status(ctx); err != nil {
		log.Fatal(err, <-served)
	}
	m.Run()
	stop()
	if err := errors.Join(<-served, os.RemoveAll(settings.DataDir)); err != nil {
		log.Fatal(err)
	}
}
