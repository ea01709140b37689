package api

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/signing"
)

var sameOrigin = http.NewCrossOriginProtection()

// admit checks the token. Without one, it keeps out the pages that a browser on this machine may have open.
func (s *Server) admit(x *exchange, who audience) error {
	token := s.settings.API.Token
	switch {
	case who == viewers: // each has its own rule
		return nil
	case token == "":
		if sameOrigin.Check(x.request) != nil {
			return fault.New(fault.Forbidden, "a page of another origin may not write here; set OFFPRINT_API_TOKEN, and send it")
		}
		return s.checkHost(x)
	case who == anyone || signing.Equal(presentedToken(x.request), token):
		return nil
	}
	x.Header().Add("WWW-Authenticate", `Bearer realm="offprint"`)
	if x.takesBasic() {
		x.Header().Set("WWW-Authenticate", `Basic realm="offprint"`)
	}
	return fault.New(fault.Unauthorized, "send the API token as Authorization: Bearer TOKEN")
}

// takesBasic is for SNS, which can send no other credentials, and sends them only once it is asked to.
func (x *exchange) takesBasic() bool { return x.request.Header.Get("X-Amz-Sns-Message-Type") != "" }

func presentedToken(r *http.Request) string {
	if _, password, ok := r.BasicAuth(); ok && r.URL.Path == "/v1/events" {
		return password
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

func hostname(host string) string { return strings.ToLower((&url.URL{Host: host}).Hostname()) }

// isNamedHost reports whether a setting names the host.
func (s *Server) isNamedHost(host string) bool {
	named := func(setting string) bool {
		address, err := url.Parse(setting)
		return setting != "" && err == nil && strings.EqualFold(address.Hostname(), hostname(host))
	}
	return named(s.settings.API.PublicURL) || named(s.settings.API.CDNURL) || s.mountOfHost(host) != "" || s.Presenter.Domains.Has(host)
}

// checkHost stops DNS rebinding, by which a web page could reach what is open on loopback alone.
func (s *Server) checkHost(x *exchange) error {
	if host := x.request.Host; !config.IsLoopback(hostname(host)) && !s.isNamedHost(host) {
		return fault.New(fault.Forbidden, "the Host %.100q is foreign, and this route has no key; name the host in OFFPRINT_PUBLIC_URL, or give the route a key", host)
	}
	return nil
}

// checkOpen applies to a delivery route that has no key.
func (s *Server) checkOpen(x *exchange, route, keySetting string) error {
	switch {
	case slices.Contains(s.settings.API.Public, route):
		return nil
	case s.onLoopback:
		return s.checkHost(x)
	}
	return fault.New(fault.Forbidden, "this route is closed; set %s, or add %s to OFFPRINT_PUBLIC", config.Variable(keySetting), route)
}

// A grant is what a request's last parameters allow.
type grant struct {
	query   string // without s and expires
	signed  bool
	expires int64
}

var errUnsigned = fault.New(fault.BadSignature, "the URL needs a valid signature as its last parameter, s; `offprint sign` makes one")

// checkSignature applies to /img/ and /riapi/.
func (s *Server) checkSignature(x *exchange, route string) (g grant, err error) {
	covered, signature := signing.Split(x.target)
	keys := s.settings.API.SigningKeys
	g.signed = signature != "" && signing.Verify(keys, covered, signature)
	switch {
	case len(keys) == 0:
		err = s.checkOpen(x, route, "signing-key")
	case !g.signed:
		err = errUnsigned
	}
	_, g.query, _ = strings.Cut(covered, "?")
	if err != nil || !strings.Contains(g.query, "expires=") {
		return g, err
	}
	fields := strings.Split(g.query, "&")
	if at := slices.IndexFunc(fields, func(field string) bool { return strings.HasPrefix(field, "expires=") }); at >= 0 {
		if g.expires, err = strconv.ParseInt(strings.TrimPrefix(fields[at], "expires="), 10, 64); err != nil {
			return g, fault.New(fault.InvalidValue, "expires: it must be a time in Unix seconds")
		}
		if g.expires < time.Now().Unix() {
			return g, fault.New(fault.Expired, "the URL has expired")
		}
		g.query = strings.Join(slices.Delete(fields, at, at+1), "&")
	}
	return g, nil
}

var (
	anyOrigin      = []string{"*"}
	exposedHeaders = []string{"ETag, Link, Content-Range, Retry-After, Offprint-Warning"}
)

func allowAnyOrigin(x *exchange) {
	header := x.Header()
	header["Access-Control-Allow-Origin"], header["Access-Control-Expose-Headers"] = anyOrigin, exposedHeaders
}

func answerPreflight(x *exchange) error {
	x.Header().Set("Access-Control-Allow-Methods", "GET, HEAD, OPTIONS")
	x.Header().Set("Access-Control-Allow-Headers", "*")
	x.Header().Set("Access-Control-Max-Age", "86400")
	return noContent(x, nil)
}
