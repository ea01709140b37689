package api_test

import (
	"image/color"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func square(side int, fill color.NRGBA) []byte {
	return testimage.PNG(testimage.Solid(side, side, fill))
}

func TestANativeOverlayHasItsCurrentVersionOnEveryRoute(t *testing.T) {
	s := start(t)
	s.call(http.MethodPut, "/v1/sources/a.png?mark=logo.png", strings.NewReader(string(square(60, white)))).refused(404, "source_not_found")
	s.get("/img/a.png").refused(404, "source_not_found") // The refused upload has stored nothing.

	s.upload("logo.png", square(10, red), "")
	oldName := s.upload("a.png", square(60, white), "mark=logo.png").Variants[0].URL
	s.get("/img/a.png?mark=/logo.png").assertPixel(50, 50, red)
	assert.Equal(t, 1, s.ready("a.png"))

	s.upload("logo.png", square(10, blue), "")
	s.get("/img/a.png?mark=logo.png&format=auto").assertPixel(50, 50, blue)
	assert.Equal(t, 1, s.submit("", "/a.png?mark=logo.png&png").Counts.Cached)
	s.get(oldName).assertPixel(50, 50, red)
	s.call(http.MethodDelete, "/v1/derivatives/a.png", nil).is(204)
	current := s.get(oldName)
	current.assertPixel(50, 50, blue)
	assert.Equal(t, "private, max-age=300", current.Header.Get("Cache-Control"))
	s.get("/img/a.png.pagespeed.ic-mark___~2Flogo_png.0.png").refused(400, "invalid_path")
}

func TestARemoteOverlayNeedsAListedHostOrASignature(t *testing.T) {
	listed, unlisted := newSite(t), newSite(t)
	s := start(t, mayFetch(listed.host))
	s.store("a.png", square(60, white))
	s.get("/img/a.png?blend=" + listed.URL + "/a.jpg").is(200)
	target := "/img/a.png?mark=" + unlisted.URL + "/a.jpg"
	s.get(target).refused(403, "forbidden")
	s.post("/v1/jobs", `{"url": "`+strings.TrimPrefix(target, "/img")+`"}`).refused(403, "forbidden")
	assert.Zero(t, unlisted.downloads.Load())

	s = s.replica(func(s *config.Settings) { s.API.SigningKeys = []string{"key"} })
	s.get(signed("key", target) + "&utm_source=mail").is(200)
}

func TestAStrangerGetsOnlyThePresetsOverlays(t *testing.T) {
	web := newSite(t)
	s := start(t, mayFetch(web.host), func(s *config.Settings) { s.API.Public = []string{"presets"} })
	s.store("logo.png", square(10, red))
	s.store("private.png", square(10, blue))
	s.store("shop/a.png", square(60, white))
	s.preset("shop/*", "mark=logo.png")
	s.get("/img/shop/a.png?mark=logo.png").assertPixel(50, 50, red)
	s.get("/img/shop/a.png.pagespeed.ic-mark_logo_png-markAlign_southeast-markPad_5.0.png").assertPixel(50, 50, red)

	refusal := s.get("/img/shop/a.png").refused(403, "forbidden")
	for _, rest := range []string{
		"?mark=private.png", "?mark=missing.png", "?mark=" + web.URL + "/a.jpg", "?blend=logo.png", "?mark=logo.png&markAlpha=0",
		".pagespeed.ic-mark_private_png-markAlign_southeast-markPad_5.0.png",
	} {
		assert.Equal(t, refusal, s.get("/img/shop/a.png"+rest).refused(403, "forbidden"), rest)
	}
	assert.Zero(t, web.downloads.Load())
}

func TestDprGivesASrcsetOfDensities(t *testing.T) {
	s := start(t)
	descriptors := func(srcset string) string { return regexp.MustCompile(`http\S+ `).ReplaceAllString(srcset, "") }
	const query = "w=250&dpr=1;2;3&png"
	const want = "1x, 2x, 2.4x" // The source is 600 pixels wide.
	assert.Equal(t, want, descriptors(s.upload("a.jpg", scene, query).Srcset["png"]))
	assert.Equal(t, want, descriptors(s.submit("", "/a.jpg?"+query).Srcset["png"]))
	assert.Equal(t, want, descriptors(string(s.get("/img/a.jpg?srcset&"+query).is(200).body)))
	assert.Contains(t, decoded[client.Manifest](s.get("/img/a.jpg?metadata&"+query)).Picture, `width="250" height="167"`)
	assert.Equal(t, "250w, 500w", descriptors(s.submit("", "/a.jpg?w=250;500&png").Srcset["png"]))
}

func TestAVariantWithLongTextHasAName(t *testing.T) {
	s := start(t, func(s *config.Settings) { s.API.MaxURLBytes = 1024 })
	name := s.upload("a.png", square(60, white), "text="+strings.Repeat("a+", 400)).Variants[0].URL
	assert.Greater(t, len(name), 1024)
	s.get(name).is(200)
}
