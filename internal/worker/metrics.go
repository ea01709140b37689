package worker

import (
	"context"
	"time"

	"github.com/offprint-dev/offprint/internal/base/telemetry"
)

// startStage times a part of a task, as a metric and as a span, until end is called.
func startStage(ctx context.Context, name string) (end func()) {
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
