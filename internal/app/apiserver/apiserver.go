// Package apiserver wires the parts of the API together, and serves them. It needs no cgo.
package apiserver

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/api"
	"github.com/offprint-dev/offprint/internal/api/views"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/delivery"
	"github.com/offprint-dev/offprint/internal/ingest"
	"github.com/offprint-dev/offprint/internal/ingest/admission"
	"github.com/offprint-dev/offprint/internal/upkeep/cleanup"
	"github.com/offprint-dev/offprint/internal/upkeep/webhook"
	"github.com/offprint-dev/offprint/jobs"
)

// Listen opens the API's port. It comes first, so that a port in use is reported before anything is started.
func Listen(ctx context.Context, settings config.Settings) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", settings.API.Listen)
	if err != nil {
		return nil, config.Errorf("listen", "%w", err)
	}
	return listener, nil
}

// Run serves until ctx ends, and then lets the requests in progress finish.
func Run(ctx context.Context, settings config.Settings, b *connections.Backend, listener net.Listener) error {
	presenter, err := views.New(settings, b.Presign)
	if err != nil {
		return err
	}
	gate := admission.NewGate(b.Jobs, settings.API.MaxMisses, settings.API.MaxBacklog)
	deliveries := delivery.New(b, settings.API, gate)
	prepared := make(chan struct{})
	api := &api.Server{
		Settings: settings, Backend: b, Presenter: presenter, Draining: ctx, Prepared: prepared,
		Delivery: deliveries, Ingest: ingest.New(b, settings, gate, deliveries.Invalidate),
	}
	api.Init()
	ownURL := cmp.Or(strings.TrimSuffix(settings.API.PublicURL, "/"), "http://"+listener.Addr().String())
	loops, err := backgroundOf(api, ownURL)
	if err != nil {
		return err
	}

	server := &http.Server{
		Handler: api, ErrorLog: slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn), MaxHeaderBytes: int(settings.API.MaxURLBytes) + 64<<10,
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, WriteTimeout: 10 * time.Minute, IdleTimeout: 2 * time.Minute,
	}
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	defer server.Close()
	if err := b.Prepare(ctx); err != nil {
		return err
	}

	// These outlast ctx: a request that is draining still needs to hear of its job.
	background, stopBackground := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	defer running.Wait()
	defer stopBackground()
	for _, run := range loops {
		running.Go(func() { run(background) })
	}
	close(prepared)
	slog.InfoContext(ctx, "API is ready", "url", ownURL, "console", ownURL+"/console/")

	select {
	case err := <-served:
		return err
	case <-ctx.Done():
	}
	drain, cancel := context.WithTimeout(background, settings.DrainTimeout)
	defer cancel()
	if err := server.Shutdown(drain); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return nil
}

func backgroundOf(api *api.Server, ownURL string) ([]func(context.Context), error) {
	b, settings := api.Backend, api.Settings
	loops := []func(context.Context){
		func(ctx context.Context) { b.Jobs.Listen(ctx, api.Delivery.Invalidate) },
		func(ctx context.Context) { cleanup.Run(ctx, b, api.Ingest.Remotes, settings) },
		b.Identity.Watch,
		api.Ingest.ConsumeEvents,
		api.Ingest.WalkBackfills,
		api.Ingest.ResumePurges,
	}
	if settings.S3.Endpoint == "" {
		loops = append(loops, api.Ingest.WatchFolder)
	}
	if settings.API.WebhookURL == "" {
		return loops, nil
	}
	sender, err := webhook.New(settings.API, b.Jobs, func(ctx context.Context, job jobs.Job) client.Job {
		return api.Presenter.Job(ctx, views.Site{Images: ownURL + "/img"}, job)
	})
	if err != nil {
		return nil, err
	}
	return append(loops, sender.Run), nil
}
