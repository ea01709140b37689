package api_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func withKey(s *config.Settings) { s.API.SigningKeys = []string{"key"} }

func TestAnExpiringRequestHandsOutURLsThatExpireWithIt(t *testing.T) {
	s := start(t, withKey, func(s *config.Settings) { s.API.BucketURL = "http://127.0.0.1/bucket" })
	testenv.Must(s.SetPreset(s.ctx, client.Preset{Name: "padded", Match: "*", Dialect: "imgix", Query: "w=40&pad=2"}))(t)
	s.store("a b.jpg", scene)
	expires := fmt.Sprint("expires=", time.Now().Add(time.Minute).Unix())

	srcset := s.get(signed("key", "/img/a%20b.jpg?w=30;60&srcset&"+expires)).is(http.StatusOK)
	urls := []string{strings.Fields(string(srcset.body))[0]}
	for _, query := range []string{"w=30", "preset=padded"} {
		variant := decoded[client.Manifest](s.get(signed("key", "/img/a%20b.jpg?"+query+"&metadata&"+expires))).Variants[0]
		assert.Empty(t, variant.SHA256)
		urls = append(urls, variant.URL)
	}
	for _, url := range urls {
		assert.Regexp(t, "max-age=(60|[1-5][0-9])$", s.get(url).is(http.StatusOK).Header.Get("Cache-Control"))
		unsigned, _, found := strings.Cut(url, expires)
		assert.True(t, found, url)
		s.get(strings.TrimRight(unsigned, "?&")).is(http.StatusForbidden)
		s.get(strings.Replace(url, expires, expires+"0", 1)).is(http.StatusForbidden)
	}
}

func TestAPrivateLibraryRequiresSignaturesOnNames(t *testing.T) {
	open := start(t, withKey)
	name := open.upload("a.jpg", scene, "w=30").Variants[0].URL
	s := open.replica(func(s *config.Settings) { s.API.SignNames = true })

	s.get(name).refused(http.StatusForbidden, "invalid_signature")
	s.get(signed("key", strings.TrimPrefix(name, open.url))).is(http.StatusOK)
	fromJob := s.submit("", "/a.jpg?w=30").Variants[0]
	assert.Contains(t, fromJob.URL, "expires=")
	assert.NoError(t, s.Download(s.ctx, fromJob, io.Discard))
	s.get(decoded[client.Manifest](s.get(signed("key", "/img/a.jpg?w=30&metadata"))).Variants[0].URL).is(http.StatusOK)
}

func TestAPublishedNameOutlastsTheReplacementOfItsOriginal(t *testing.T) {
	s := start(t, withKey)
	published := s.upload("a.jpg", scene, "w=30&png").Variants[0].URL
	s.upload("a.jpg", blank(60, 60), "")

	current := s.get(published)
	assert.Equal(t, [2]int{30, 30}, current.size())
	assert.Equal(t, "private, max-age=300", current.Header.Get("Cache-Control"))
	s.get(strings.Replace(published, "w_30", "w_31", 1)).refused(http.StatusForbidden, "invalid_signature")

	assert.NoError(t, s.Purge(s.ctx, "a.jpg"))
	s.get(published).refused(http.StatusForbidden, "invalid_signature")
}
