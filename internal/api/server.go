// Package api is Offprint's HTTP interface. It never decodes an image.
//
// A request goes through Server.ServeHTTP to the handler that routes.go names. A handler
// either writes its answer and returns nil, or returns an error, which is sent as a problem.
package api

import (
	"context"
	"log/slog"
	"net/http"
	"regexp"
	"strconv"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/api/hotpath"
	"github.com/offprint-dev/offprint/internal/api/views"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/delivery"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/ingest"
	"github.com/offprint-dev/offprint/internal/source/identity"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/internal/source/remote"
	"github.com/offprint-dev/offprint/jobs"
)

const (
	// operatorTimeout limits an operator's request, unless its route sets limits of its own.
	operatorTimeout = 15 * time.Second
	maxLoggedPath   = 300
)

// Dependencies are what the routes use.
type Dependencies struct {
	Parser    dialect.Parser
	Jobs      *jobs.Store
	Originals *originals.Resolver
	Identity  *identity.Guard
	Remotes   *remote.Keeper
	Ingest    *ingest.Service
	Tickets   *ingest.Tickets
	Delivery  *delivery.Service
	Presenter *views.Presenter
	Health    Health
	Metrics   http.Handler
}

// Health is what /readyz asks.
type Health interface {
	PingDatabase(ctx context.Context) error
	PingStore(ctx context.Context) error
}

// Lifecycle tells the server where its process stands.
type Lifecycle struct {
	// Prepared is closed once the schema and the buckets are there.
	Prepared <-chan struct{}
	// Draining ends when the process begins to stop, which ends long polls. It is a signal, and belongs to no call.
	Draining context.Context
}

// Server is an http.Handler.
type Server struct {
	Dependencies
	Lifecycle
	settings config.Settings
	routes   []route
	mounts   map[string]string // from a host to the prefix of the route that is served at its root
	policy   *access.Policy
	hot      *hotpath.Answers
}

// New returns a server that is ready for requests.
func New(settings config.Settings, lifecycle Lifecycle, dependencies Dependencies) *Server {
	server := &Server{
		Dependencies: dependencies,
		Lifecycle:    lifecycle,
		settings:     settings,
		routes:       routes(),
		mounts:       parseMounts(settings.API.Mounts),
	}
	server.policy = access.NewPolicy(settings.API, server.isNamedHost)
	server.hot = server.newHotAnswers()
	return server
}

var nosniff = []string{"nosniff"}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := newExchange(w, r)
	id := requestID(r)
	w.Header()["X-Request-Id"] = []string{id}
	w.Header()["X-Content-Type-Options"] = nosniff
	matched, routeErr := s.findRoute(x)

	ctx := propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header))
	ctx, span := telemetry.Span(ctx, matched.pattern, trace.WithSpanKind(trace.SpanKindServer))
	defer span.End()
	x.ctx = telemetry.With(ctx, slog.String("request_id", id))

	if routeErr != nil {
		writeProblem(x, routeErr)
	} else {
		s.answer(x, matched)
	}
	recordRequest(x, matched, span)
}

var plainID = regexp.MustCompile(`^[\w.-]{1,64}$`)

// requestID keeps the client's own id if that is safe to repeat in a header and in the log.
func requestID(r *http.Request) string {
	id := r.Header.Get("X-Request-Id")
	if id != "" && plainID.MatchString(id) {
		return id
	}
	return telemetry.NewRequestID()
}

// answer runs a route, and sends its error or its panic as a problem.
func (s *Server) answer(x *exchange, matched *route) {
	err := telemetry.CatchPanic(x.ctx, "request", func() error { return s.run(x, matched) })
	if err == nil {
		return
	}
	if x.begun && fault.Is(err, fault.Internal) {
		// It is too late for a problem. This makes net/http cut the connection, so that half an answer does not pass for a whole one.
		panic(http.ErrAbortHandler)
	}
	writeProblem(x, err)
}

// run makes the checks that routes share, and then calls the handler.
func (s *Server) run(x *exchange, matched *route) error {
	if err := s.checkOrigin(x, matched.audience); err != nil {
		return err
	}
	if x.request.Method == http.MethodOptions {
		answerPreflight(x, matched.audience)
		return nil
	}
	if limit := s.settings.API.MaxURLBytes; len(x.target) > int(limit) && !isHashedName(x) {
		return fault.New(fault.LimitExceeded, "the URL has %d bytes, more than the limit of %d", len(x.target), limit)
	}
	// The handlers for viewers and for tickets decide themselves, because the decision depends on what the URL names.
	if matched.audience == access.Anyone || matched.audience == access.Operators {
		if err := s.admit(x, matched.audience); err != nil {
			return err
		}
	}
	if matched.audience != access.Viewers {
		x.Header().Set("Cache-Control", "no-store")
	}
	if matched.audience != access.Anyone {
		if err := s.checkUsable(x); err != nil {
			return err
		}
	}
	if matched.audience == access.Operators && !matched.ownTimeout {
		ctx, cancel := context.WithTimeout(x.ctx, operatorTimeout)
		defer cancel()
		x.ctx = ctx
	}
	return matched.handle(s, x)
}

// recordRequest reports an answered request to the trace, the metrics and the log. The query stays out, since it may hold a signature.
func recordRequest(x *exchange, matched *route, span trace.Span) {
	path := withoutTicket(x.path)
	if span.IsRecording() {
		span.SetAttributes(
			attribute.String("http.request.method", x.request.Method),
			attribute.String("url.path", path),
			attribute.Int("http.response.status_code", x.status),
		)
	}

	took := time.Since(x.arrived)
	telemetry.Requests.WithLabelValues(matched.pattern, strconv.Itoa(x.status)).Inc()
	telemetry.RequestSeconds.WithLabelValues(matched.pattern).Observe(took.Seconds())

	level := slog.LevelInfo
	if x.status < http.StatusBadRequest && x.isRead() {
		level = slog.LevelDebug
	}
	slog.LogAttrs(x.ctx, level, "request",
		slog.String("method", x.request.Method),
		slog.String("path", path[:min(len(path), maxLoggedPath)]),
		slog.Int("status", x.status),
		slog.Int64("ms", took.Milliseconds()),
	)
}
