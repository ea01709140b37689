package worker

import (
	"context"
	"time"

	"github.com/offprint-dev/offprint/internal/base/telemetry"
)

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
