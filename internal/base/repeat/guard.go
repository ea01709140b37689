package repeat

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
)

// Guard runs work. If that panics, it logs the stack and returns an error, so that one round's bug ends no process.
// It cannot catch a panic in a goroutine that work starts.
func Guard(ctx context.Context, what string, work func(context.Context) error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			slog.ErrorContext(ctx, "panic while trying to "+what, "panic", fmt.Sprint(value), "stack", string(debug.Stack()))
			err = fmt.Errorf("panic: %v", value)
		}
	}()
	return work(ctx)
}
