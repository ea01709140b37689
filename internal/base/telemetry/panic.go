package telemetry

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

// CatchPanic runs a part of a task or a request, and returns a panic in it as a fault.
// Every goroutine needs its own call, since a panic that nothing catches ends the process.
func CatchPanic(ctx context.Context, where string, work func() error) (err error) {
	defer func() {
		value := recover()
		if value == nil {
			return
		}
		Panics.WithLabelValues(where).Inc()
		slog.ErrorContext(ctx, "recovered from a panic", "in", where, "panic", fmt.Sprint(value), "stack", string(debug.Stack()))
		err = fault.New(fault.Internal, "Offprint met a bug of its own; the server's log has the details")
	}()
	return work()
}
