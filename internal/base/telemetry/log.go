// Package telemetry sets up logs, metrics and traces.
package telemetry

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"

	"go.opentelemetry.io/otel/trace"
	"golang.org/x/term"
)

// StartLogs makes the default logger write to standard error.
func StartLogs(level, format string) {
	var least slog.Level
	_ = least.UnmarshalText([]byte(level)) // the settings have been checked
	options := &slog.HandlerOptions{Level: least}
	var handler slog.Handler = slog.NewJSONHandler(os.Stderr, options)
	autoOnTerminal := format == "auto" && term.IsTerminal(int(os.Stderr.Fd()))
	if format == "text" || autoOnTerminal {
		handler = slog.NewTextHandler(os.Stderr, options)
	}
	slog.SetDefault(slog.New(contextHandler{Handler: handler}))
}

// NewRequestID returns a name for a request that came without one.
func NewRequestID() string {
	return strconv.FormatUint(rand.Uint64(), 36) //nolint:gosec // It only ties log lines together.
}

type attrsKey struct{}

// With returns a context whose log lines all carry these attributes.
func With(ctx context.Context, attrs ...slog.Attr) context.Context {
	inherited, _ := ctx.Value(attrsKey{}).([]slog.Attr)
	return context.WithValue(ctx, attrsKey{}, slices.Concat(inherited, attrs))
}

// contextHandler adds the context's attributes and trace id to each line.
type contextHandler struct{ slog.Handler }

func (h contextHandler) Handle(ctx context.Context, record slog.Record) error {
	attrs, _ := ctx.Value(attrsKey{}).([]slog.Attr)
	record.AddAttrs(attrs...)
	if span := trace.SpanContextFromContext(ctx); span.IsValid() {
		record.AddAttrs(slog.String("trace_id", span.TraceID().String()))
	}
	return h.Handler.Handle(ctx, record)
}
