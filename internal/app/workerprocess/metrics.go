package workerprocess

import (
	"context"
	"net"
	"net/http"
	"time"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/signing"
)

// serveMetrics answers /healthz and /metrics, if a setting gives them an address.
func serveMetrics(ctx context.Context, settings config.Settings, metrics http.Handler) (stop func(), err error) {
	if settings.Worker.MetricsListen == "" {
		return func() {}, nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", settings.Worker.MetricsListen)
	if err != nil {
		return nil, config.Errorf("metrics-listen", "%w", err)
	}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	routes.Handle("GET /metrics", behindToken(settings.API.Token, metrics))
	server := &http.Server{Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second}
	go server.Serve(listener) //nolint:errcheck // It ends with Close.
	return func() { _ = server.Close() }, nil
}

func behindToken(token string, next http.Handler) http.Handler {
	if token == "" {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !signing.Equal(r.Header.Get("Authorization"), "Bearer "+token) {
			http.Error(w, "send the API token as Authorization: Bearer", http.StatusUnauthorized)
			return
		}
		next.ServeHTTP(w, r)
	})
}
