package telemetry

import (
	"context"
	"net/url"
	"strings"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

// StartTraces exports spans to a collector, if there is one. Call stop to flush them.
// The standard OTEL_ variables choose the sampler and add headers.
func StartTraces(ctx context.Context, endpoint, service string) (stop func(), err error) {
	if endpoint == "" {
		return func() {}, nil
	}
	exporter, err := otlptracehttp.New(ctx, otlptracehttp.WithEndpointURL(withDefaultPath(endpoint)))
	if err != nil {
		return nil, err
	}
	process := resource.NewSchemaless(attribute.String("service.name", service))
	provider := sdktrace.NewTracerProvider(sdktrace.WithBatcher(exporter), sdktrace.WithResource(process))
	otel.SetTracerProvider(provider)
	return func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second)
		defer cancel()
		_ = provider.Shutdown(ctx) // a collector that is down must not hold up the exit
	}, nil
}

// withDefaultPath adds OTLP's path for traces to an endpoint that has no path.
func withDefaultPath(endpoint string) string {
	parsed, err := url.Parse(endpoint)
	if err != nil || strings.Trim(parsed.Path, "/") != "" {
		return endpoint
	}
	return parsed.JoinPath("v1/traces").String()
}

var tracer = otel.Tracer("github.com/offprint-dev/offprint")

// Span starts a span. The caller ends it.
func Span(ctx context.Context, name string, options ...trace.SpanStartOption) (context.Context, trace.Span) {
	return tracer.Start(ctx, name, options...)
}
