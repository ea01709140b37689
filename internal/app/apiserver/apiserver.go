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

	"github.com/offprint-dev/offprint/internal/api"
	"github.com/offprint-dev/offprint/internal/api/hotpath"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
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
func Run(ctx context.Context, settings config.Settings, backend *connections.Backend, listener net.Listener) error {
	ownURL := cmp.Or(strings.TrimSuffix(settings.API.PublicURL, "/"), "http://"+listener.Addr().String())
	prepared := make(chan struct{})
	parts, err := assemble(settings, backend, api.Lifecycle{Prepared: prepared, Draining: ctx}, ownURL)
	if err != nil {
		return err
	}

	logAccess(ctx, settings.API)

	// The server answers before the backend is prepared, so that /healthz and /readyz can say how things stand.
	server := newHTTPServer(parts.handler, settings.API)
	served := make(chan error, 1)
	go func() { served <- server.Serve(hotpath.Listener(listener, parts.handler.HotAnswers())) }()
	defer server.Close()
	if err := backend.Prepare(ctx); err != nil {
		return err
	}

	// These outlast ctx: a request that is draining still needs to hear of its job.
	background, stopBackground := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	defer running.Wait()
	defer stopBackground()
	for _, run := range parts.loops {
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

func newHTTPServer(handler http.Handler, settings config.API) *http.Server {
	return &http.Server{
		Handler:           handler,
		ConnContext:       hotpath.ConnContext,
		ErrorLog:          slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn),
		MaxHeaderBytes:    int(settings.MaxURLBytes) + 64<<10,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute,
		WriteTimeout:      10 * time.Minute,
		IdleTimeout:       hotpath.IdleTimeout,
	}
}
