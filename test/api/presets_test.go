package api_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func (s *server) namedPreset(name, match, query string) {
	s.t.Helper()
	testenv.Must(s.SetPreset(s.ctx, client.Preset{Name: name, Match: match, Query: query}))(s.t)
}

func TestAQuerySelectsFromAPreset(t *testing.T) {
	s := start(t)
	s.namedPreset("photo", "photos/**", "w=30;60&format=webp;jpg&grayscale=true;false")
	s.namedPreset("icon", "**", "w=12&format=png")
	s.upload("photos/a.jpg", scene, "")
	const photo = "/img/photos/a.jpg?preset=photo"

	assert.Equal(t, [2]int{12, 8}, s.get("/img/photos/a.jpg?preset=icon").size())
	s.get(photo+"&width=60&jpg&grayscale=false").assertPixel(5, 5, red)
	for accept, want := range map[string]string{"image/avif,image/webp": "image/webp", "image/avif": "image/jpeg", "": "image/jpeg"} {
		got := s.get(photo+"&w=30&grayscale&format=auto", "Accept", accept).is(http.StatusOK)
		assert.Equal(t, want, got.Header.Get("Content-Type"))
		assert.Equal(t, "Accept", got.Header.Get("Vary"))
	}
	assert.Len(t, strings.Split(string(s.get(photo+"&grayscale&format=auto&srcset").is(http.StatusOK).body), ", "), 2)
	assert.Len(t, decoded[client.Manifest](s.get(photo+"&metadata")).Variants, 8)
	assert.Equal(t, client.Counts{Total: 4, Ready: 4, Cached: 4}, s.submit("", "/photos/a.jpg?preset=photo&w=30").Counts)
	assert.Len(t, s.derivatives(), 9, "nothing was rendered but what the presets pre-rendered")

	s.get(photo).refused(http.StatusBadRequest, "invalid_url")
	s.get(photo+"&w=31").refused(http.StatusBadRequest, "invalid_value")
	s.get("/img/b.jpg?preset=photo").refused(http.StatusBadRequest, "invalid_value")
	s.call(http.MethodPut, "/v1/sources/b.jpg?preset=photo", strings.NewReader(string(scene))).
		refused(http.StatusBadRequest, "invalid_value")
	s.get("/v1/sources/b.jpg").refused(http.StatusNotFound, "source_not_found")
	s.call(http.MethodPut, "/v1/presets/loop", strings.NewReader(`{"match": "*", "query": "preset=icon"}`)).is(http.StatusBadRequest)
}

func TestAPresetWithAWatermarkAndAutomaticFormats(t *testing.T) {
	s := start(t)
	s.upload("mark.png", blank(10, 10), "")
	testenv.Must(
		s.SetPreset(s.ctx, client.Preset{Name: "marked", Match: "*.jpg", Dialect: "imgix", Query: "w=60&mark=mark.png&auto=format"}),
	)(
		t,
	)
	s.upload("a.jpg", scene, "")
	rendered := len(s.derivatives())

	got := s.get("/img/a.jpg?preset=marked&format=auto", "Accept", "image/webp").is(http.StatusOK)
	assert.Equal(t, "image/webp", got.Header.Get("Content-Type"))
	assert.Len(t, s.derivatives(), rendered)
}

func publicPresets(s *config.Settings) {
	s.API.Public, s.API.Token, s.API.SigningKeys = []string{"presets"}, "token", []string{"key"}
}

func TestAStrangerGetsOnlyWhatAPresetNames(t *testing.T) {
	s := start(t, publicPresets)
	s.store("photos/a.jpg", scene)
	private := s.upload("private.jpg", scene, "w=30").Variants[0].URL
	s.namedPreset("photo", "photos/**", "w=30;60&format=webp;jpg")

	assert.Equal(t, [2]int{30, 20}, s.get("/img/photos/a.jpg?format=jpg&width=30").size())
	got := s.get("/img/photos/a.jpg?w=60&format=auto", "Accept", "image/avif,image/webp").is(http.StatusOK)
	assert.Equal(t, "image/webp", got.Header.Get("Content-Type"))
	s.get("/img/photos/a.jpg?preset=photo&w=30&format=auto").is(http.StatusOK)
	s.get("/img/photos/a.jpg.pagespeed.ic-w_30-format_webp.0.webp").is(http.StatusOK)
	s.get("/img/photos/none.jpg?w=30&jpg").refused(http.StatusNotFound, "source_not_found")
	s.get(private).is(http.StatusOK)

	rendered := len(s.derivatives())
	for _, target := range []string{
		"/img/photos/a.jpg", "/img/photos/a.jpg?w=31&jpg", "/img/photos/a.jpg?w=30&jpg&strip=false", "/img/photos/a.jpg?w=31&format=auto",
		"/img/photos/a.jpg?w=30;31&jpg&srcset", "/img/photos/a.jpg?metadata", "/img/photos/a.jpg?preset=photo&w=31",
		"/img/photos/a.jpg?preset=none", "/img/photos/a.jpg?nonsense", "/img/photos/a.jpg.pagespeed.ic-w_31-format_jpg.0.jpg",
		"/img/private.jpg?w=30&jpg", "/img/private.jpg?preset=photo&w=30&jpg", "/img/private.jpg.pagespeed.ic-w_30.0.jpg",
		"/img/none.jpg?w=30&jpg",
		"/img/photos/../private.jpg?w=30&jpg",
		"/img/photos/%2e%2e/private.jpg.pagespeed.ic-w_30-format_jpg.0.jpg",
		"/imgix/photos/a.jpg?w=30", "/riapi/photos/a.jpg?w=30", "/iiif/3/private.jpg/info.json",
	} {
		s.get(target).is(http.StatusForbidden)
	}
	assert.Len(t, s.derivatives(), rendered)
	s.get(signed("key", "/img/private.jpg?w=31")).is(http.StatusOK)
	s.get(signed("key", "/img/photos/a.jpg?preset=photo&w=60&jpg")).is(http.StatusOK)
}

func TestPublicPresetsReachEveryReplicaAndHitsNeedNoDatabase(t *testing.T) {
	s := start(t, publicPresets, func(s *config.Settings) { s.API.SigningKeys = nil })
	other := s.replica()
	s.upload("a.jpg", scene, "")
	const target = "/img/a.jpg?w=30&format=auto"
	other.get(target).refused(http.StatusForbidden, "forbidden")
	other.get("/imgix/a.jpg").refused(http.StatusForbidden, "forbidden")

	// The periodic reload would come later than this deadline, so only the notification can meet it.
	within := func(status int) {
		require.Eventually(t, func() bool { return other.get(target).StatusCode == status }, 20*time.Second, 10*time.Millisecond)
	}
	s.namedPreset("small", "*", "w=30&format=jpg")
	within(http.StatusOK)
	require.NoError(t, s.DeletePreset(s.ctx, "small"))
	within(http.StatusForbidden)
	s.namedPreset("small", "*", "w=30&format=jpg")
	within(http.StatusOK)

	s.exec(`ALTER TABLE presets RENAME TO no_presets; ALTER TABLE variants RENAME TO no_variants; ALTER TABLE sources RENAME TO no_sources`)
	other.get(target).is(http.StatusOK)
	other.get("/img/a.jpg?preset=small").is(http.StatusOK)
}
