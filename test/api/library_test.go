package api_test

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

// library pages through the originals below a prefix, two at a time.
func (s *server) library(prefix string) (paths []string) {
	s.t.Helper()
	filter := client.SourceFilter{Prefix: prefix, Limit: 2}
	for {
		page := testenv.Must(s.Sources(s.ctx, filter))(s.t)
		for _, source := range page.Sources {
			paths = append(paths, source.Path)
		}
		if page.NextCursor == "" {
			return paths
		}
		require.Len(s.t, page.Sources, filter.Limit)
		filter.Cursor = page.NextCursor
	}
}

func inOneBucket(s *config.Settings) { s.DerivativeBucket = s.SourceBucket }

func TestTheLibraryListsEveryStoredOriginalInOrder(t *testing.T) {
	onBothStores(t, func(t *testing.T, store change) {
		s := startWithoutWorker(t, store, inOneBucket)
		paths := []string{"A.png", "Z/z.png", "a 100%+;&.png", "a-z.png", "a.png", "a/b.png", "a/c/d.png", "ab.png", "é.png"}
		for _, path := range paths {
			s.store(path, blank(5, 5))
		}
		testenv.Must(s.backend.Sources.Put(s.ctx, "a/no\tpath.png", strings.NewReader("x"), 1, storage.Headers{}))(t)

		assert.Equal(t, paths, s.library(""))
		assert.Equal(t, paths[2:8], s.library("/a"))
		assert.Equal(t, paths[5:7], s.library("a/"))
		assert.Equal(t, paths[2:3], s.library("a 100%+"))
		for _, prefix := range []string{"b", "../", "a//", "a.png/", s.settings.DerivativePrefix, strings.Repeat("x", 2000)} {
			assert.Empty(t, s.library(prefix), prefix)
		}
		assert.JSONEq(t, `{"sources": []}`, string(s.get("/v1/sources?prefix=none").is(200).body))
		require.NoError(t, s.Delete(s.ctx, "a/b.png"))
		assert.Equal(t, paths[6:7], s.library("a/"))
		for _, query := range []string{"limit=0", "limit=1001", "limit=x", "cursor=!", "cursor=AA", "prefix=%00", "folder=a"} {
			s.get("/v1/sources?"+query).refused(400, "invalid_value")
		}
	})
}

func TestAPageOfTheLibrarySkipsTheDerivativesUnread(t *testing.T) {
	var listings atomic.Int32
	s := startWithoutWorker(t, inOneBucket, storeProxy(t, func(_ http.ResponseWriter, r *http.Request) bool {
		if size := r.URL.Query().Get("max-keys"); size == "3" || size == "2" {
			listings.Add(1)
		}
		return false
	}))
	for i := range 12 {
		key := fmt.Sprint(s.settings.DerivativePrefix, i)
		testenv.Must(s.backend.Derivatives.Put(s.ctx, key, strings.NewReader("x"), 1, storage.Headers{}))(t)
	}
	s.store("A.png", blank(5, 5))
	s.store("a.png", blank(5, 5))
	assert.Equal(t, []string{"A.png", "a.png"}, s.library(""))
	assert.EqualValues(t, 2, listings.Load())
}

func TestTheLibraryDescribesOnlyTheVersionThatIsStored(t *testing.T) {
	s := start(t)
	job := s.upload("a.jpg", scene, "")
	listed := testenv.Must(s.Sources(s.ctx, client.SourceFilter{}))(t).Sources[0]
	assert.Equal(t, job.Source, listed.Source)
	assert.Equal(t, 600, listed.Width)
	assert.WithinDuration(t, time.Now(), listed.ModifiedAt, 5*time.Minute)

	s.store("a.jpg", blank(5, 5))
	listed = testenv.Must(s.Sources(s.ctx, client.SourceFilter{}))(t).Sources[0]
	assert.EqualValues(t, len(blank(5, 5)), listed.Bytes)
	assert.Zero(t, listed.Width)
	assert.Equal(t, [2]int{5, 5}, s.get(listed.PreviewURL).size())
}

func TestTheTokenShowsPicturesThatAreClosedToViewers(t *testing.T) {
	s := start(t, behindToken, func(s *config.Settings) { s.API.Listen = "0.0.0.0:8080" })
	s.store("a.jpg", scene)
	s.get("/img/a.jpg?w=30").refused(403, "forbidden")
	assert.Empty(t, testenv.Must(s.Sources(s.ctx, client.SourceFilter{}))(t).Sources[0].PreviewURL)

	var file bytes.Buffer
	require.NoError(t, s.DownloadImage(s.ctx, "a.jpg", "w=30", &file))
	token := []string{"Authorization", "Bearer " + s.settings.API.Token}
	picture := s.get("/v1/images/a.jpg?w=30", token...)
	assert.Equal(t, [2]int{30, 20}, picture.size())
	assert.Equal(t, picture.body, file.Bytes())
	for _, got := range []answer{picture, s.get("/v1/images/a.jpg?w=30&metadata", token...).is(200)} {
		assert.Equal(t, "private, no-cache", got.Header.Get("Cache-Control"))
	}
}

func TestAnOriginalComesAsADownloadThatNoBrowserRuns(t *testing.T) {
	onBothStores(t, func(t *testing.T, store change) {
		s := startWithoutWorker(t, store, inOneBucket)
		drawing := []byte(`<svg xmlns="http://www.w3.org/2000/svg" width="5" height="5"><script>alert(1)</script></svg>`)
		const path = `art/"é";.svg`
		target := "/v1/originals" + client.EscapePath(path)
		job := testenv.Must(s.Upload(s.ctx, path, bytes.NewReader(drawing), ""))(t)

		got := s.get(target).is(200)
		assert.Equal(t, drawing, got.body)
		for name, want := range map[string]string{
			"Content-Type":            "application/octet-stream",
			"Content-Disposition":     "attachment; filename*=utf-8''%22%C3%A9%22%3B.svg",
			"Content-Security-Policy": "default-src 'none'; sandbox",
			"X-Content-Type-Options":  "nosniff",
			"Cache-Control":           "private, no-cache",
			"Etag":                    `"` + job.Source.Version + `"`,
		} {
			assert.Equal(t, want, got.Header.Get(name), name)
		}
		s.get(target, "If-None-Match", got.Header.Get("Etag")).is(304)
		assert.EqualValues(t, len(drawing), s.call(http.MethodHead, target, nil).is(200).ContentLength)

		s.store("empty", nil)
		assert.Empty(t, s.original("empty"))
		s.get("/v1/originals/art").refused(404, "source_not_found")
		s.get("/v1/originals/../a").refused(400, "invalid_path")
		s.get("/v1/originals/"+s.settings.DerivativePrefix+"deployment.json").refused(400, "invalid_path")
	})
}
