package api

import (
	"net/http"
	"strings"

	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// A route is a handler and its entry in /openapi.json.
type route struct {
	method string
	// pattern may hold one placeholder. Only {path} matches slashes.
	pattern  string
	audience access.Audience
	handle   func(*Server, *exchange) error
	// ownTimeout is for a handler that sets its own time limits, in place of operatorTimeout.
	ownTimeout bool

	// The other fields are for /openapi.json, which leaves out a route without an operationID.
	operationID  string
	summary      string
	parameters   []string // keys of documentedParameters
	requestBody  string   // the name of a schema, or a media type
	responseBody string   // likewise
	status       int      // of a success; zero means 200
	refusals     []int    // the statuses of errors, beside those that refusalsOf works out
}

// noRoute names the requests that match nothing, in metrics and traces.
var noRoute = &route{pattern: "none"}

// findRoute also fills the exchange's pathValue and prefix. With an error, it returns noRoute.
func (s *Server) findRoute(x *exchange) (*route, error) {
	mount := s.mountOf(x.request)
	path := mount + x.path
	var allowed []string
	for i := range s.routes {
		candidate := &s.routes[i]
		prefix, value, matches := candidate.matchPath(path)
		if !matches {
			continue
		}
		if !candidate.takesMethod(x.request.Method) {
			allowed = append(allowed, candidate.method)
			continue
		}
		x.pathValue = value
		x.prefix = strings.TrimPrefix(strings.TrimSuffix(prefix, "/"), mount)
		return candidate, nil
	}
	if len(allowed) == 0 {
		return noRoute, fault.New(fault.NotFound, "there is no route %.100q; /openapi.json lists them", x.path)
	}
	x.Header().Set("Allow", strings.Join(allowed, ", "))
	return noRoute, fault.New(fault.WrongMethod, "this route takes %s", strings.Join(allowed, " or "))
}

// matchPath returns the part of the path before the placeholder, and the placeholder's value.
func (r *route) matchPath(path string) (prefix, value string, matches bool) {
	prefix, rest, hasPlaceholder := strings.Cut(r.pattern, "{")
	if !hasPlaceholder {
		return "", "", path == r.pattern
	}
	value, hasPrefix := strings.CutPrefix(path, prefix)
	if !hasPrefix {
		return "", "", false
	}
	placeholder, suffix, _ := strings.Cut(rest, "}")
	value, hasSuffix := strings.CutSuffix(value, suffix)
	if !hasSuffix {
		return "", "", false
	}
	if placeholder == "path" {
		return prefix, value, true
	}
	isOneSegment := value != "" && !strings.Contains(value, "/")
	return prefix, value, isOneSegment
}

func (r *route) takesMethod(method string) bool {
	switch method {
	case r.method:
		return true
	case http.MethodHead:
		return r.method == http.MethodGet
	case http.MethodOptions: // a browser's preflight
		isForPages := r.audience == access.Viewers || r.audience == access.TicketHolders
		return r.method == http.MethodGet && isForPages
	default:
		return false
	}
}
