package api

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// Every answer shares these values, so that a hit does not allocate them.
var (
	anyOrigin      = []string{"*"}
	exposedHeaders = []string{"ETag, Link, Content-Range, Retry-After, Offprint-Warning"}
)

// checkOrigin says which pages may read the answer: all for an image, the listed ones for a ticket, and otherwise none.
func (s *Server) checkOrigin(x *exchange, audience access.Audience) error {
	switch audience {
	case access.Viewers:
		allowAnyOrigin(x)
		return nil
	case access.TicketHolders:
		return s.allowListedOrigin(x)
	default:
		return nil
	}
}

func allowAnyOrigin(x *exchange) {
	header := x.Header()
	header["Access-Control-Allow-Origin"] = anyOrigin
	header["Access-Control-Expose-Headers"] = exposedHeaders
}

// allowListedOrigin refuses the pages of other origins outright. A browser posts a form without a preflight,
// so the upload would otherwise be stored, and only its answer withheld.
func (s *Server) allowListedOrigin(x *exchange) error {
	header := x.Header()
	header.Set("Vary", "Origin")
	origin := x.request.Header.Get("Origin")
	if s.settings.API.CORSOrigins.Allows(origin) {
		header.Set("Access-Control-Allow-Origin", origin)
		header.Set("Access-Control-Expose-Headers", "Location, Retry-After, X-Request-Id")
		return nil
	}
	isForeignWrite := sameOrigin.Check(x.request) != nil && !s.isOwnOrigin(x, origin)
	isPreflight := x.request.Method == http.MethodOptions
	if isForeignWrite || isPreflight {
		return fault.New(fault.Forbidden, "pages of the origin %.100q may not use upload tickets; add it to OFFPRINT_CORS_ORIGINS", origin)
	}
	return nil
}

// isOwnOrigin is for a browser that sends no Sec-Fetch-Site, as over plain HTTP, behind a proxy that rewrites Host.
func (s *Server) isOwnOrigin(x *exchange, origin string) bool {
	own, err := url.Parse(s.baseURL(x.request))
	if err != nil {
		return false
	}
	return strings.EqualFold(origin, own.Scheme+"://"+own.Host)
}

func answerPreflight(x *exchange, audience access.Audience) {
	header := x.Header()
	header.Set("Access-Control-Allow-Methods", "GET, HEAD, OPTIONS")
	if audience == access.TicketHolders {
		header.Set("Access-Control-Allow-Methods", "GET, HEAD, PUT, POST, OPTIONS")
	}
	header.Set("Access-Control-Allow-Headers", "*")
	header.Set("Access-Control-Max-Age", "86400")
	x.WriteHeader(http.StatusNoContent)
}
