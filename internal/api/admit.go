package api

import (
	"net/http"
	"strings"

	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// This file tells package access the facts of a request. The decisions are made there.

var sameOrigin = http.NewCrossOriginProtection()

// admit guards the routes for anyone and for operators.
func (s *Server) admit(x *exchange, audience access.Audience) error {
	err := s.policy.Admit(audience, access.Caller{
		Host:             x.request.Host,
		Token:            presentedToken(x.request),
		CrossOriginWrite: sameOrigin.Check(x.request) != nil,
	})
	if fault.Is(err, fault.Unauthorized) {
		x.Header().Set("WWW-Authenticate", challenge(x.request))
	}
	return err
}

// challenge asks SNS for Basic credentials, because it can send no others, and sends them only once it is asked to.
func challenge(r *http.Request) string {
	if r.Header.Get("X-Amz-Sns-Message-Type") != "" {
		return `Basic realm="offprint"`
	}
	return `Bearer realm="offprint"`
}

func presentedToken(r *http.Request) string {
	_, password, isBasic := r.BasicAuth()
	if isBasic && r.URL.Path == "/v1/events" {
		return password
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

func (x *exchange) viewerRequest() access.Request {
	return access.Request{
		Host:   x.request.Host,
		Target: x.target,
		Prefix: x.prefix,
		Time:   x.arrived,
	}
}
