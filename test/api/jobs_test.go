package api_test

import (
	"bytes"
	"fmt"
	"io"
	"net"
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
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func TestAnUploadGivesEveryVariantFromOneFetch(t *testing.T) {
	s := startWithoutWorker(t)
	var fetches atomic.Int32
	s.addWorker(countFetches(t, &fetches))
	job := s.upload(`a "quoted", <b>.jpg`, scene, "w=100;300&format=avif;webp;jpg")

	require.Equal(t, client.Succeeded, job.State)
	assert.EqualValues(t, 1, fetches.Load())
	var shapes []string
	for _, v := range job.Variants {
		shapes = append(shapes, fmt.Sprint(v.Width, "x", v.Height, v.Format))
		require.NoError(t, s.Download(s.ctx, v, io.Discard))
		v.URL = v.DownloadURL
		require.NoError(t, s.Download(s.ctx, v, io.Discard))
	}
	assert.Equal(t, []string{"100x67avif", "100x67webp", "100x67jpg", "300x200avif", "300x200webp", "300x200jpg"}, shapes)
	assert.Equal(t, job.Variants[1].URL+" 100w, "+job.Variants[4].URL+" 300w", job.Srcset["webp"])
	assert.Regexp(
		t,
		`^<picture>\s*<source type="image/avif" [^<>]+>\s*<source type="image/webp" [^<>]+>`+
			`\s*<img src="[^" ,]+\.jpg" [^<>]+ width="300" height="200" [^<>]+>\s*</picture>$`,
		job.Picture,
	)

	manifest := testenv.Must(s.Manifest(s.ctx, job.Source.Path))(t)
	assert.Equal(t, job.Source, manifest.Source)
	assert.Equal(t, job.Picture, manifest.Picture)
	assert.Equal(t, client.Counts{Total: 1, Ready: 1, Cached: 1}, s.submit("", client.EscapePath(job.Source.Path)+"?webp&width=300").Counts)
}

func TestAJobWithoutVariantsStillReadsTheSource(t *testing.T) {
	s := start(t)
	source := s.upload("a.png", blank(30, 20), "").Source
	assert.Equal(t, []any{30, 20, "png", "#dc1e1e"}, []any{source.Width, source.Height, source.Format, source.Color})
	assert.NotEmpty(t, source.ThumbHash)

	broken := s.upload("half.jpg", scene[:len(scene)/2], "")
	assert.Equal(t, client.Failed, broken.State)
	assert.Equal(t, "damaged_source", broken.Error.Code)
}

func TestAFailedVariantSparesItsSiblings(t *testing.T) {
	job := start(t).upload("strip.png", blank(8, 16384), "format=webp;png&page=1;2")
	var outcomes []string
	for _, v := range job.Variants {
		outcome := string(v.State)
		if v.Error != nil {
			outcome = v.Error.Code
		}
		outcomes = append(outcomes, outcome)
	}
	assert.Equal(t, []string{"output_too_large", "page_not_found", "ready", "page_not_found"}, outcomes)
	assert.Equal(t, client.Failed, job.State)
}

func TestARenderPastItsDeadlineCostsThatVariantAlone(t *testing.T) {
	s := startWithoutWorker(t)
	s.addWorker(func(s *config.Settings) { s.Worker.RenderTimeout = 4 * time.Second })
	// An AVIF of this size and effort takes many minutes.
	job := s.upload("a.jpg", testimage.JPEG(testimage.Landscape(200, 200, 1)), "w=6000;10&allowUpscale&format=avif&effort=9")
	require.NotNil(t, job.Variants[0].Error)
	assert.Equal(t, "render_timeout", job.Variants[0].Error.Code)
	assert.Equal(t, client.Ready, job.Variants[1].State)
}

func TestNothingIsReadyBeforeItsObjectIsThere(t *testing.T) {
	s := startWithoutWorker(t, func(s *config.Settings) { s.Attempts = 1 })
	refused, mended := make(chan struct{}, 100), atomic.Bool{}
	s.addWorker(storeProxy(t, func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodPut || mended.Load() {
			return false
		}
		w.WriteHeader(http.StatusInsufficientStorage)
		refused <- struct{}{}
		return true
	}))
	job := testenv.Must(s.Upload(s.ctx, "a.jpg", bytes.NewReader(scene), "w=50"))(t)
	<-refused
	<-refused
	assert.Equal(t, client.Pending, testenv.Must(s.Job(s.ctx, job.ID, 0))(t).Variants[0].State)
	mended.Store(true)
	assert.NoError(t, s.Download(s.ctx, s.wait(job, nil).Variants[0], io.Discard), "an outage uses no attempt")
}

func TestBadUploadsLeaveNothing(t *testing.T) {
	for name, store := range map[string]change{"S3": func(*config.Settings) {}, "directory": inDirectory} {
		t.Run(name, func(t *testing.T) {
			s := startWithoutWorker(t, store, func(s *config.Settings) { s.MaxSourceBytes = 100 << 10 })
			put := func(target string, body io.Reader) answer { return s.call(http.MethodPut, "/v1/sources/"+target, body) }
			large := append(bytes.Clone(scene), make([]byte, 100<<10)...)

			assert.Contains(t, put("a.jpg?w=abc", bytes.NewReader(scene)).refused(400, "invalid_value"), "w:")
			put("a.jpg?format=auto", bytes.NewReader(scene)).refused(400, "invalid_value")
			for _, path := range []string{
				"../a.jpg",
				"a/%2e%2e/b.jpg",
				"a%00.jpg",
				"a%ff.jpg",
				"folder/",
				"",
				"@remote/a.jpg",
				strings.Repeat("a", 1025),
			} {
				put(path, bytes.NewReader(scene)).refused(400, "invalid_path")
			}
			put("a.jpg", strings.NewReader("plain text")).refused(415, "not_an_image")
			assert.Contains(t, put("a.jpg", nil).refused(415, "not_an_image"), "empty")
			put("a.jpg", bytes.NewReader(large)).refused(413, "body_too_large")
			put("a.jpg", io.MultiReader(bytes.NewReader(large))).refused(413, "body_too_large") // chunked

			conn := testenv.Must(net.Dial("tcp", strings.TrimPrefix(s.url, "http://")))(t)
			defer conn.Close()
			fmt.Fprintf(conn, "PUT /v1/sources/a.jpg HTTP/1.1\r\nHost: localhost\r\nContent-Length: 90000\r\n\r\n%s", large[:50000])
			require.NoError(t, conn.(*net.TCPConn).CloseWrite())
			assert.Contains(t, string(testenv.Must(io.ReadAll(conn))(t)), "the upload broke off")

			for object, err := range s.backend.Sources.List(s.ctx, "", "") {
				t.Errorf("%q was stored (%v)", object.Key, err)
			}
			assert.Empty(t, testenv.Must(s.Jobs(s.ctx, client.JobFilter{}))(t).Jobs)
		})
	}
}

func TestBadRequestsNameTheirCause(t *testing.T) {
	s := startWithoutWorker(t)
	s.post("/v1/jobs", `{"url": "/none.jpg?w=9"}`).refused(404, "source_not_found")
	for body, cause := range map[string]string{
		``:                     "empty",
		`{}`:                   "url",
		`{"url": 5}`:           "url must be a string",
		`{"uri": "/a"}`:        `"uri"`,
		`url=/a.jpg`:           "not JSON",
		`{"url": "/a"} {}`:     "more follows",
		"{\"url\": \"/\xe9\"}": "UTF-8",
	} {
		assert.Contains(t, s.post("/v1/jobs", body).refused(400, "invalid_body"), cause)
	}
	s.post("/v1/expand", `{"url": "/a.jpg?w=1", "dialect": "thumbor"}`).refused(400, "invalid_value")
	s.post("/v1/expand", `{"url": "/a.jpg?`+strings.Repeat("&", 9000)+`"}`).refused(400, "limit_exceeded")
	s.post("/v1/expand", strings.Repeat(" ", 1<<20+1)).refused(413, "body_too_large")
	s.get("/img/a.jpg?"+strings.Repeat("&", 9000)).refused(400, "limit_exceeded")
	s.get("/v1/jobs/nonsense").refused(404, "not_found")
	s.get("/v1/nothing").refused(404, "not_found")
	for _, target := range []string{
		"/v1/jobs/x?wait=soon",
		"/v1/jobs?state=done",
		"/v1/jobs?limit=0",
		"/v1/jobs?cursor=x",
		"/v1/jobs?status=failed",
		"/v1/jobs?source=%00",
	} {
		s.get(target).refused(400, "invalid_value")
	}
	wrongMethod := s.call(http.MethodDelete, "/v1/jobs", nil)
	wrongMethod.refused(405, "method_not_allowed")
	assert.Equal(t, "POST, GET", wrongMethod.Header.Get("Allow"))
}

func TestJSONAsPeopleSaveIt(t *testing.T) {
	s := startWithoutWorker(t)
	plain := "{\r\n\t\"url\": \"/photos/a.jpg?w=400&webp\"\r\n}\r\n"
	for _, body := range []string{plain, "\ufeff" + plain, "\xff\xfe" + strings.Join(strings.Split(plain, ""), "\x00") + "\x00"} {
		expansion := decoded[client.Expansion](s.post("/v1/expand", body, "Content-Type", "application/x-www-form-urlencoded").is(200))
		assert.Equal(t, "a13d5c39a79c0ea4d55a9d8b4b86ebe31fc540ce", expansion.Variants[0].Key)
	}
}

func TestListCancelAndRetry(t *testing.T) {
	s := startWithoutWorker(t)
	var ids []string
	for i := range 5 {
		ids = append(
			[]string{testenv.Must(s.Upload(s.ctx, fmt.Sprint(i%2, ".jpg"), bytes.NewReader(scene), fmt.Sprint("w=1", i)))(t).ID},
			ids...)
	}
	list := func(filter client.JobFilter) (found []string) {
		for filter.Limit = 2; ; {
			page := testenv.Must(s.Jobs(s.ctx, filter))(t)
			for _, job := range page.Jobs {
				found = append(found, job.ID)
			}
			if filter.Cursor = page.NextCursor; filter.Cursor == "" {
				return found
			}
		}
	}
	assert.Equal(t, client.Queued, testenv.Must(s.Job(s.ctx, ids[0], time.Millisecond))(t).State)
	assert.Equal(t, client.Cancelled, testenv.Must(s.Cancel(s.ctx, ids[2]))(t).State)
	assert.Equal(t, ids, list(client.JobFilter{}))
	assert.Equal(t, []string{ids[0], ids[4]}, list(client.JobFilter{State: client.Queued, Source: "0.jpg"}))

	s.addWorker()
	assert.Equal(t, client.Succeeded, s.wait(s.Retry(s.ctx, ids[2])).State)
}

func TestAnIdempotencyKeyStartsOneJob(t *testing.T) {
	s := startWithoutWorker(t)
	s.store("a.jpg", scene)
	ids := make(chan string)
	for range 8 {
		go func() {
			ids <- s.post("/v1/jobs", `{"url": "/a.jpg?w=5"}`, "Idempotency-Key", "k").Header.Get("Location")
		}()
	}
	first := <-ids
	for range 7 {
		assert.Equal(t, first, <-ids)
	}
	s.get(first).is(200)
	s.post("/v1/jobs", `{"url": "/a.jpg?w=6"}`, "Idempotency-Key", "k").refused(422, "idempotency_key_reused")
}

func TestAFullBacklogTurnsWorkAwayUntilItDrains(t *testing.T) {
	s := startWithoutWorker(t, func(s *config.Settings) { s.API.MaxBacklog = 3 })
	s.store("a.jpg", scene)
	for width := range 3 {
		s.post("/v1/jobs", fmt.Sprintf(`{"url": "/a.jpg?w=1%d"}`, width)).is(202)
	}
	full := s.post("/v1/jobs", `{"url": "/a.jpg?w=99"}`)
	full.refused(503, "backlog_full")
	assert.NotEmpty(t, full.Header.Get("Retry-After"))
	assert.Contains(t, string(s.get("/metrics").body), `offprint_backlog_tasks{lane="batch"} 3`)

	s.addWorker()
	testenv.Await(t, "the backlog has room", func() bool { return s.post("/v1/jobs", `{"url": "/a.jpg?w=99"}`).StatusCode == 202 })
}
