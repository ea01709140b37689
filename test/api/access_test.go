package api_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/signing"
)

func signed(key, target string) string {
	return signing.Append(target, "s="+signing.Signature(key, target))
}

func TestTheTokenGuardsManagement(t *testing.T) {
	s := start(t, func(s *config.Settings) { s.API.Token = "secret" })
	for _, target := range []string{"/v1/jobs", "/v1/status", "/v1/sources/a.jpg", "/metrics"} {
		for _, authorization := range []string{"", "Bearer wrong", "secret", "Bearer "} {
			s.get(target, "Authorization", authorization).refused(401, "unauthorized")
		}
	}
	s.get("/metrics", "Authorization", "bearer secret").is(200)
	for _, target := range []string{"/healthz", "/openapi.json", "/console/", s.upload("a.jpg", scene, "w=5").Variants[0].URL} {
		s.get(target).is(200)
	}

	asSNS := "Basic " + base64.StdEncoding.EncodeToString([]byte("sns:secret"))
	assert.Contains(t, s.post("/v1/events", "{}", "X-Amz-Sns-Message-Type", "Notification").is(401).Header.Get("WWW-Authenticate"), "Basic")
	s.post("/v1/events", "{}", "Authorization", asSNS).is(202)
	s.get("/v1/jobs", "Authorization", asSNS).is(401)
}

func TestWithoutSecretsOnlyThisMachinesOwnPagesGetIn(t *testing.T) {
	s := startWithoutWorker(t)
	for _, target := range []string{"/v1/jobs", "/console/", "/img/a.jpg", "/imgix/a.jpg", "/riapi/a.jpg", "/iiif/3/a.jpg/info.json"} {
		s.get(target, "Host", "rebound.example", "X-Forwarded-Host", "localhost").refused(403, "forbidden")
	}
	s.get("/v1/jobs", "Host", "localhost:8080").is(200)
	s.post("/v1/events", "{}", "Origin", "https://other.example").refused(403, "forbidden")
	s.post("/v1/events", "{}", "Sec-Fetch-Site", "cross-site").refused(403, "forbidden")
	s.post("/v1/events", "{}", "Origin", s.url).is(202)
}

func TestOffLoopbackDeliveryIsClosedUntilItIsOpened(t *testing.T) {
	s := start(t, func(s *config.Settings) { s.API.Listen, s.API.Token = "0.0.0.0:8080", "secret" })
	name := s.upload("open/a.jpg", scene, "w=5").Variants[0].URL
	s.store("private/a.jpg", scene)
	for _, target := range []string{name, "/img/open/a.jpg", "/imgix/open/a.jpg", "/riapi/open/a.jpg", "/iiif/3/open%2Fa.jpg/info.json"} {
		assert.Contains(t, s.get(target).refused(403, "forbidden"), "closed")
	}
	s = s.replica(func(s *config.Settings) { s.API.Public, s.API.IIIFPrefixes = []string{"img"}, []string{"open/"} })
	s.get(name, "Host", "any.example").is(200)
	s.get("/imgix/open/a.jpg").is(403)
	s.get("/iiif/3/open%2Fa.jpg/info.json").is(200)
	s.get("/iiif/3/private%2Fa.jpg/info.json").is(403)
	s.get("/iiif/3/open%2F..%2Fprivate%2Fa.jpg/info.json").is(400)
}

func TestSignedURLs(t *testing.T) {
	s := start(t, func(s *config.Settings) { s.API.SigningKeys = []string{"new", "old"} })
	v := s.upload("a b.jpg", scene, "w=5").Variants[0]
	for _, target := range []string{"/img/a%20b.jpg?w=9", "/img/a%20b.jpg", "/riapi/a%20b.jpg;width=9"} {
		s.get(signed("new", target)).is(200)
		s.get(signed("old", target)).is(200)
		for _, wrong := range []string{
			target,
			signed("other", target),
			signed("new", target) + "&h=9",
			strings.Replace(signed("new", target), "a%20b", "%61%20b", 1),
		} {
			s.get(wrong).refused(403, "invalid_signature")
		}
	}
	expiring := func(in time.Duration) answer {
		return s.get(signed("new", fmt.Sprint("/img/a%20b.jpg?w=9&expires=", time.Now().Add(in).Unix())))
	}
	assert.Regexp(t, `max-age=\d\d?$`, expiring(time.Minute).is(200).Header.Get("Cache-Control"))
	expiring(-time.Minute).refused(403, "url_expired")

	s.get(v.URL).is(200)
	rendered := len(s.derivatives())
	for _, madeUp := range []string{
		strings.Replace(v.URL, v.SHA256[:24], strings.Repeat("0", 24), 1), strings.Replace(v.URL, v.SHA256[:24], "", 1),
		strings.Replace(v.URL, "w_5", "w_6", 1), strings.Replace(v.URL, "a%20b", "missing", 1),
	} {
		s.get(madeUp).refused(403, "invalid_signature")
	}
	assert.Len(t, s.derivatives(), rendered)
	require.NoError(t, s.Purge(s.ctx, "a b.jpg"))
	s.call(http.MethodGet, v.URL, nil).is(403)
}
