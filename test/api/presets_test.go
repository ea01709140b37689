package api_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/client"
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
	s.call(http.MethodPut, "/v1/sources/b.jpg?preset=photo", strings.NewReader(string(scene))).refused(http.StatusBadRequest, "invalid_value")
	s.get("/v1/sources/b.jpg").refused(http.StatusNotFound, "source_not_found")
	s.call(http.MethodPut, "/v1/presets/loop", strings.NewReader(`{"match": "*", "query": "preset=icon"}`)).is(http.StatusBadRequest)
}

func TestAPresetWithAWatermarkAndAutomaticFormats(t *testing.T) {
	s := start(t)
	s.upload("mark.png", blank(10, 10), "")
	testenv.Must(s.SetPreset(s.ctx, client.Preset{Name: "marked", Match: "*.jpg", Dialect: "imgix", Query: "w=60&mark=mark.png&auto=format"}))(t)
	s.upload("a.jpg", scene, "")
	rendered := len(s.derivatives())

	got := s.get("/img/a.jpg?preset=marked&format=auto", "Accept", "image/webp").is(http.StatusOK)
	assert.Equal(t, "image/webp", got.Header.Get("Content-Type"))
	assert.Len(t, s.derivatives(), rendered)
}
