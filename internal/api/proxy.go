package api

import (
	"cmp"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/api/views"
)

// forwardedShapes are the values that are safe to put into a URL.
var forwardedShapes = map[string]*regexp.Regexp{
	"X-Forwarded-Proto":  regexp.MustCompile(`^https?$`),
	"X-Forwarded-Host":   regexp.MustCompile(`^[\w.:\[\]-]+$`),
	"X-Forwarded-Prefix": regexp.MustCompile(`^(/[\w.~%-]+)+/?$`),
}

// peer is the other end of the connection, which may be a proxy.
func peer(r *http.Request) netip.Addr {
	address, _ := netip.ParseAddrPort(r.RemoteAddr)
	return address.Addr()
}

// forwarded returns what a trusted proxy says of the client's own request, or "".
func (s *Server) forwarded(r *http.Request, header string) string {
	value, _, _ := strings.Cut(r.Header.Get(header), ",")
	if value == "" || !s.settings.API.TrustedProxies.Contains(peer(r)) {
		return ""
	}
	if !forwardedShapes[header].MatchString(value) {
		return ""
	}
	return strings.TrimSuffix(value, "/")
}

// host is the host that the client asked for.
func (s *Server) host(r *http.Request) string {
	return cmp.Or(s.forwarded(r, "X-Forwarded-Host"), r.Host)
}

// baseURL is the server's root, as the client sees it.
func (s *Server) baseURL(r *http.Request) string {
	public := strings.TrimSuffix(s.settings.API.PublicURL, "/")
	if public != "" && s.mountOf(r) == "" {
		return public
	}
	publicScheme, _, _ := strings.Cut(public, ":")
	scheme := cmp.Or(s.forwarded(r, "X-Forwarded-Proto"), publicScheme, "http")
	return scheme + "://" + s.host(r) + s.forwarded(r, "X-Forwarded-Prefix")
}

// location puts a reverse proxy's prefix before a path.
func (s *Server) location(x *exchange, path string) string {
	base, err := url.Parse(s.baseURL(x.request))
	if err != nil {
		return path
	}
	return base.EscapedPath() + path
}

func (s *Server) site(x *exchange) views.Site {
	return views.Site{Host: s.host(x.request), Root: s.baseURL(x.request), Mounted: s.mountOf(x.request) != ""}
}

// clientOf names the client for the limit on its renders. An IPv6 client has a whole /64.
func (s *Server) clientOf(r *http.Request) string {
	address := s.clientAddress(r).Unmap()
	if address.Is6() {
		network, _ := address.WithZone("").Prefix(64) // Every IPv6 address has 64 bits.
		address = network.Addr()
	}
	return address.String()
}

// clientAddress follows X-Forwarded-For from the right, to the first address that is no trusted proxy.
func (s *Server) clientAddress(r *http.Request) netip.Addr {
	address := peer(r)
	headers := r.Header["X-Forwarded-For"]
	if len(headers) == 0 {
		return address
	}
	hops := strings.Split(strings.Join(headers, ","), ",")
	for _, hop := range slices.Backward(hops) {
		if !s.settings.API.TrustedProxies.Contains(address) {
			break
		}
		sender, err := netip.ParseAddr(strings.TrimSpace(hop))
		if err != nil {
			break
		}
		address = sender
	}
	return address
}
