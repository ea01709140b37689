package api_test

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

func (s *server) savePreset(match string) client.SavedPreset {
	s.t.Helper()
	return testenv.Must(s.SavePreset(s.ctx, client.Preset{Name: "test", Match: match, Query: "w=10"}))(s.t)
}

func TestSavingAPresetCountsItsMatchesAndWarns(t *testing.T) {
	s := startWithoutWorker(t, func(s *config.Settings) { s.DerivativeBucket = s.SourceBucket })
	testenv.Must(s.backend.Derivatives.Put(s.ctx, "_offprint/d.png", bytes.NewReader(nil), 0, storage.Headers{}))(t)
	for _, path := range []string{"A.png", "photos/a.png", "photos/2024/b.png", "photos/c.jpg"} {
		s.store(path, scene)
	}
	for _, test := range []struct {
		match    string
		count    int
		warnings int
	}{
		{match: "**", count: 4},
		{match: "**/*.png", count: 3},
		{match: "/photos/**", count: 3},
		{match: "_offprint/**", count: 0},
		{match: "a//**", count: 0},
		{match: "photos/", count: 0, warnings: 1},
		{match: "*.png", count: 1, warnings: 1},
	} {
		saved := s.savePreset(test.match)
		assert.Equal(t, &client.PresetMatches{Count: test.count, Complete: true}, saved.Matches, test.match)
		assert.Len(t, saved.Warnings, test.warnings, test.match)
	}

	first := s.call(http.MethodPut, "/v1/presets/test", strings.NewReader(`{"match": "*.png", "query": "w=10"}`)).is(200)
	again := s.call(http.MethodPut, "/v1/presets/test", bytes.NewReader(first.body)).is(200)
	assert.JSONEq(t, string(first.body), string(again.body))
}

func TestCountingAPresetsMatchesEndsInAnEndlessBucket(t *testing.T) {
	var pages atomic.Int32
	s := startWithoutWorker(t, storeProxy(t, func(w http.ResponseWriter, r *http.Request) bool {
		if !isSourceListing(r) || r.URL.Query().Get("prefix") != "endless/" {
			return false
		}
		page := pages.Add(1)
		fmt.Fprintf(w, "<ListBucketResult><IsTruncated>true</IsTruncated><NextContinuationToken>%d</NextContinuationToken>", page)
		for i := range 1000 {
			fmt.Fprintf(w, "<Contents><Key>endless/%04d-%04d.png</Key><Size>1</Size></Contents>", page, i)
		}
		fmt.Fprint(w, "</ListBucketResult>")
		return true
	}))
	matches := s.savePreset("endless/**").Matches
	require.NotNil(t, matches)
	assert.False(t, matches.Complete)
	assert.Positive(t, matches.Count)
	assert.LessOrEqual(t, matches.Count, 10000)
}

func TestAPresetIsSavedThoughTheStoreCannotBeListed(t *testing.T) {
	var denied atomic.Bool
	s := startWithoutWorker(t, denySourceBucket(t, &denied))
	denied.Store(true)
	saved := s.savePreset("photos/")
	assert.Nil(t, saved.Matches)
	assert.Len(t, saved.Warnings, 1)
	assert.Len(t, testenv.Must(s.Presets(s.ctx))(t), 1)
}

func TestRemovingNothingSucceedsWithAWarning(t *testing.T) {
	s := start(t)
	remove := func(target string) string {
		return s.call(http.MethodDelete, target, nil).is(http.StatusNoContent).Header.Get("Offprint-Warning")
	}
	s.preset("other/**", "w=10")
	s.store("unseen.jpg", scene)
	for _, target := range []string{
		"/v1/derivatives/in/a.jpg", "/v1/derivatives/in/", "/v1/derivatives?prefix=i", "/v1/sources/in/a.jpg",
		"/v1/sources/unseen.jpg", "/v1/presets/test",
	} {
		s.upload("in/a.jpg", scene, "w=10")
		assert.Empty(t, remove(target), target)
		assert.Contains(t, remove(target), "nothing matched", target)
	}
	assert.Contains(t, remove("/v1/derivatives/in"), "it is a folder")
	assert.Equal(t, `nothing matched: there is no original at "\u00e4.jpg"`, remove("/v1/sources/%C3%A4.jpg"))
}

func TestALinkOutOfTheOriginalsIsNamedAsTheCause(t *testing.T) {
	s := start(t, inDirectory)
	elsewhere := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(elsewhere, "a.jpg"), scene, 0o600))
	require.NoError(t, os.Symlink(elsewhere, filepath.Join(s.settings.DataDir, s.settings.SourceBucket, "linked")))

	for _, refusal := range []answer{
		s.get("/img/linked/a.jpg?w=10"),
		s.post("/v1/jobs", `{"url": "/linked/a.jpg?w=10"}`),
		s.call(http.MethodPut, "/v1/sources/linked/b.jpg", bytes.NewReader(scene)),
		s.call(http.MethodDelete, "/v1/sources/linked/a.jpg", nil),
	} {
		detail := refusal.refused(http.StatusBadGateway, "source_unreadable")
		assert.Contains(t, detail, "symbolic link")
		assert.NotContains(t, detail, elsewhere)
	}
	walk := s.backfill("linked/", "w=10")
	assert.Equal(t, client.Succeeded, walk.State)
	assert.Equal(t, map[string]string{"linked": "source_unreadable"}, s.failuresOf(walk.ID))
}
