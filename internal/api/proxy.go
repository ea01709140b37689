package api

import (
	"cmp"
	"net/http"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/api/views"
)

var forwardedShapes = map[string]*regexp.Regexp{
	"X-Forwarded-Proto":  regexp.MustCompile(`^https?$`),
	"X-Forwarded-Host":   regexp.MustCompile(`^[\w.:\[\]-]+$`),
	"X-Forwarded-Prefix": regexp.MustCompile(`^(/[\w.~%-]+)+/?$`),
}

func peer(r *http.Request) netip.Addr {
	address, _ := netip.ParseAddrPort(r.RemoteAddr)
	return address.Addr()
}

// forwarded returns what a trusted proxy says of the client's own request, or "".
func (s *Server) forwarded(r *http.Request, header string) string {
	value, _, _ := strings.Cut(r.Header.Get(header), ",")
	if value == "" || !s.settings.API.TrustedProxies.Contains(peer(r)) || !forwardedShapes[header].MatchString(value) {
		return ""
	}
	return strings.TrimSuffix(value, "/")
}

func (s *Server) host(r *http.Request) string {
	return cmp.Or(s.forwarded(r, "X-Forwarded-Host"), r.Host)
}

func (s *Server) mountOf(r *http.Request) string {
	if len(s.mounts) == 0 {
		return ""
	}
	return s.mountOfHost(s.host(r))
}

func (s *Server) mountOfHost(host string) string {
	return cmp.Or(s.mounts[strings.ToLower(host)], s.mounts[hostname(host)])
}

// baseURL is the server's root, as the client sees it.
func (s *Server) baseURL(r *http.Request) string {
	public := strings.TrimSuffix(s.settings.API.PublicURL, "/")
	if public != "" && s.mountOf(r) == "" {
		return public
	}
	publicScheme, _, _ := strings.Cut(public, ":")
	return cmp.Or(s.forwarded(r, "X-Forwarded-Proto"), publicScheme, "http") + "://" + s.host(r) + s.forwarded(r, "X-Forwarded-Prefix")
}

func (s *Server) site(x *exchange) views.Site {
	site := views.Site{Host: s.host(x.request), Images: s.baseURL(x.request)}
	if s.mountOf(x.request) == "" {
		site.Images += "/img"
	}
	return site
}

// clientOf returns the first address, from the right, that is no trusted proxy. An IPv6 client has a whole /64.
func (s *Server) clientOf(r *http.Request) string {
	address := peer(r)
	if hops := r.Header["X-Forwarded-For"]; len(hops) > 0 {
		for _, hop := range slices.Backward(strings.Split(strings.Join(hops, ","), ",")) {
			before, err := netip.ParseAddr(strings.TrimSpace(hop))
			if err != nil || !s.settings.API.TrustedProxies.Contains(address) {
				break
			}
			address = before
		}
	}
	if address = address.Unmap(); address.Is6() {
		network, _ := address.WithZone("").Prefix(64)
		address = network.Addr()
	}
	return address.String()
}
