package api

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/offprint-dev/offprint/internal/api/access"
)

// parseMounts reads settings of the form HOST=ROUTE. A mounted host serves that one route at its root.
func parseMounts(settings []string) map[string]string {
	mounts := map[string]string{}
	for _, mount := range settings {
		host, route, _ := strings.Cut(mount, "=")
		mounts[strings.ToLower(host)] = "/" + route
	}
	return mounts
}

// mountOf returns the prefix of the route that is mounted on the request's host, or "".
func (s *Server) mountOf(r *http.Request) string {
	if len(s.mounts) == 0 {
		return ""
	}
	return s.mountOfHost(s.host(r))
}

// mountOfHost prefers a mount that names the port too.
func (s *Server) mountOfHost(host string) string {
	if mount, found := s.mounts[strings.ToLower(host)]; found {
		return mount
	}
	return s.mounts[access.Hostname(host)]
}

// isNamedHost reports whether a setting names the host.
func (s *Server) isNamedHost(host string) bool {
	return urlHasHost(s.settings.API.PublicURL, host) ||
		urlHasHost(s.settings.API.CDNURL, host) ||
		s.mountOfHost(host) != "" ||
		s.Presenter.Domains.Has(host)
}

func urlHasHost(rawURL, host string) bool {
	if rawURL == "" {
		return false
	}
	address, err := url.Parse(rawURL)
	if err != nil {
		return false
	}
	return strings.EqualFold(address.Hostname(), access.Hostname(host))
}
