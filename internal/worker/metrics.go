package worker

import (
	"context"
	"net"
	"net/http"
	"time"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/signing"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/jobs"
)

func serveMetrics(ctx context.Context, settings config.Settings, store *jobs.Store) (stop func(), err error) {
	if settings.Worker.MetricsListen == "" {
		return func() {}, nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", settings.Worker.MetricsListen)
	if err != nil {
		return nil, config.Errorf("metrics-listen", "%w", err)
	}
	routes, metrics := http.NewServeMux(), telemetry.Metrics(store)
	routes.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	routes.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		if token := settings.API.Token; token != "" && !signing.Equal(r.Header.Get("Authorization"), "Bearer "+token) {
			http.Error(w, "send the API token as Authorization: Bearer", http.StatusUnauthorized)
			return
		}
		metrics.ServeHTTP(w, r)
	})
	server := &http.Server{Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second}
	go server.Serve(listener) //nolint:errcheck // It ends with Close.
	return func() { _ = server.Close() }, nil
}

// stage times a part of a task, as a metric and as a span.
func stage(ctx context.Context, name string) (done func()) {
	start := time.Now()
	_, span := telemetry.Span(ctx, name)
	return func() {
		span.End()
		observe(name, time.Since(start))
	}
}

func observe(name string, took time.Duration) {
	telemetry.StageSeconds.WithLabelValues(name).Observe(took.Seconds())
}
