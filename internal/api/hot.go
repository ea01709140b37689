package api

import (
	"context"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/offprint-dev/offprint/internal/api/hotpath"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
)

// hotLifetime is short, so that a hot name still passes through every check of the handler several times a second.
const hotLifetime = 250 * time.Millisecond

// newHotAnswers returns nil if every request is to be traced or logged, which only the handler does.
func (s *Server) newHotAnswers() *hotpath.Answers {
	if s.settings.OTLPEndpoint != "" || slog.Default().Enabled(context.Background(), slog.LevelDebug) {
		return nil
	}
	requests := telemetry.Requests.WithLabelValues(imgPattern, strconv.Itoa(http.StatusOK))
	seconds := telemetry.RequestSeconds.WithLabelValues(imgPattern)
	fromMemory := telemetry.Deliveries.WithLabelValues("memory")
	return hotpath.NewAnswers(min(hotLifetime, s.settings.API.Recheck), s.Delivery.Epoch, func(took time.Duration) {
		requests.Inc()
		seconds.Observe(took.Seconds())
		fromMemory.Inc()
	})
}

// HotAnswers is for the server's listener.
func (s *Server) HotAnswers() *hotpath.Answers { return s.hot }
