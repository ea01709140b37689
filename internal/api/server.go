// Package api is Offprint's HTTP interface. It never decodes an image.
package api

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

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

// Dependencies are what the routes use.
type Dependencies struct {
	Parser    dialect.Parser
	Jobs      *jobs.Store
	Originals *originals.Resolver
	Identity  *identity.Guard
	Remotes   *remote.Keeper
	Ingest    *ingest.Service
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
	settings   config.Settings
	routes     []route
	mounts     map[string]string // host to route prefix
	onLoopback bool
}

// New returns a server that is ready for requests.
func New(settings config.Settings, lifecycle Lifecycle, dependencies Dependencies) *Server {
	mounts := map[string]string{}
	for _, mount := range settings.API.Mounts {
		host, route, _ := strings.Cut(mount, "=")
		mounts[strings.ToLower(host)] = "/" + route
	}
	return &Server{
		Dependencies: dependencies,
		Lifecycle:    lifecycle,
		settings:     settings,
		routes:       routes(),
		mounts:       mounts,
		onLoopback:   settings.API.OnLoopback(),
	}
}

// An exchange is one request and its answer. Paths and queries stay as they
// were sent: net/http's own parsing would clean the one, and drop pairs with ";" from the other.
type exchange struct {
	http.ResponseWriter
	request *http.Request
	ctx     context.Context // an exchange lasts for one request
	status  int
	begun   bool // whether the status has been sent

	target string // path and query
	query  string
	arg    string // what the route's placeholder matched, still escaped
	prefix string // the part of target's path before arg, without the last slash; empty on a mounted host
}

func (x *exchange) WriteHeader(status int) {
	x.status = status
	x.begun = true
	x.ResponseWriter.WriteHeader(status)
}

func (x *exchange) Write(p []byte) (int, error) {
	x.begun = true
	return x.ResponseWriter.Write(p)
}

func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

var plainID = regexp.MustCompile(`^[\w.-]{1,64}$`)

func requestID(r *http.Request) string {
	if id := r.Header.Get("X-Request-Id"); id != "" && plainID.MatchString(id) {
		return id
	}
	return strconv.FormatUint(rand.Uint64(), 36) //nolint:gosec // It only ties log lines together.
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	start, id := time.Now(), requestID(r)
	x := &exchange{ResponseWriter: w, request: r, status: http.StatusOK, target: r.RequestURI}
	if !strings.HasPrefix(x.target, "/") {
		x.target = r.URL.RequestURI()
	}
	w.Header()["X-Request-Id"], w.Header()["X-Content-Type-Options"] = []string{id}, nosniff
	path, query, _ := strings.Cut(x.target, "?")
	x.query = query
	matched, err := s.match(x, path)

	ctx := propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header))
	ctx, span := telemetry.Span(ctx, matched.pattern, trace.WithSpanKind(trace.SpanKindServer))
	defer span.End()
	x.ctx = telemetry.With(ctx, slog.String("request_id", id))
	if err == nil {
		err = telemetry.CatchPanic(x.ctx, "request", func() error { return s.run(x, matched) })
	}
	if x.begun && fault.Is(err, fault.Internal) {
		// It is too late for a problem. This makes net/http cut the connection, so that half an answer does not pass for a whole one.
		panic(http.ErrAbortHandler)
	}
	if err != nil {
		s.writeProblem(x, err)
	}

	if span.IsRecording() {
		span.SetAttributes(attribute.String("http.request.method", r.Method), attribute.String("url.path", path), attribute.Int("http.response.status_code", x.status))
	}
	took := time.Since(start)
	telemetry.Requests.WithLabelValues(matched.pattern, strconv.Itoa(x.status)).Inc()
	telemetry.RequestSeconds.WithLabelValues(matched.pattern).Observe(took.Seconds())
	level := slog.LevelInfo
	if x.status < http.StatusBadRequest && (r.Method == http.MethodGet || r.Method == http.MethodHead) {
		level = slog.LevelDebug
	}
	// The query stays out, since it may hold a signature.
	slog.LogAttrs(x.ctx, level, "request", slog.String("method", r.Method), slog.String("path", path[:min(len(path), 300)]),
		slog.Int("status", x.status), slog.Int64("ms", took.Milliseconds()))
}

var nosniff = []string{"nosniff"}

func (s *Server) run(x *exchange, matched *route) error {
	if matched.audience == viewers {
		allowAnyOrigin(x)
		if x.request.Method == http.MethodOptions {
			return answerPreflight(x)
		}
	}
	if limit := s.settings.API.MaxURLBytes; len(x.target) > int(limit) {
		return fault.New(fault.LimitExceeded, "the URL has %d bytes, more than the limit of %d", len(x.target), limit)
	}
	if err := s.admit(x, matched.audience); err != nil {
		return err
	}
	if matched.audience != anyone {
		if err := s.checkUsable(x); err != nil {
			return err
		}
	}
	if matched.audience != viewers {
		x.Header().Set("Cache-Control", "no-store")
	}
	if matched.audience == operators && !matched.slow {
		var cancel context.CancelFunc
		x.ctx, cancel = context.WithTimeout(x.ctx, 15*time.Second)
		defer cancel()
	}
	return matched.handle(s, x)
}

var noRoute = &route{pattern: "none"}

func (s *Server) match(x *exchange, path string) (*route, error) {
	mount := s.mountOf(x.request)
	var allowed []string
	for i := range s.routes {
		r := &s.routes[i]
		prefix, arg, matches := r.match(mount + path)
		switch method := x.request.Method; {
		case !matches:
		case method == r.method, r.method == http.MethodGet && (method == http.MethodHead || method == http.MethodOptions && r.audience == viewers):
			x.arg, x.prefix = arg, strings.TrimPrefix(strings.TrimSuffix(prefix, "/"), mount)
			return r, nil
		default:
			allowed = append(allowed, r.method)
		}
	}
	if len(allowed) == 0 {
		return noRoute, fault.New(fault.NotFound, "there is no route %.100q; /openapi.json lists them", path)
	}
	x.Header().Set("Allow", strings.Join(allowed, ", "))
	return noRoute, fault.New(fault.WrongMethod, "this route takes %s", strings.Join(allowed, " or "))
}
