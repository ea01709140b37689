package api_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

const formType = "multipart/form-data; boundary=B"

type field struct {
	name  string
	value []byte
}

func form(fields ...field) []byte {
	var body bytes.Buffer
	for _, f := range fields {
		fmt.Fprintf(&body, "--B\r\nContent-Disposition: form-data; name=%q; filename=\"../x.png\"\r\n\r\n%s\r\n", f.name, f.value)
	}
	return append(body.Bytes(), "--B--\r\n"...)
}

func (s *server) put(target string, file []byte, headers ...string) answer {
	s.t.Helper()
	return s.call(http.MethodPut, target, bytes.NewReader(file), headers...)
}

func (s *server) postForm(target string, body []byte, headers ...string) answer {
	s.t.Helper()
	return s.call(http.MethodPost, target, bytes.NewReader(body), append([]string{"Content-Type", formType}, headers...)...)
}

func (s *server) original(path string) []byte {
	s.t.Helper()
	var file bytes.Buffer
	require.NoError(s.t, s.DownloadOriginal(s.ctx, path, &file))
	return file.Bytes()
}

// onBothStores runs a test on MinIO and on a directory.
func onBothStores(t *testing.T, test func(t *testing.T, store change)) {
	t.Parallel()
	t.Run("S3", func(t *testing.T) { test(t, func(*config.Settings) {}) })
	t.Run("directory", func(t *testing.T) { test(t, inDirectory) })
}

// unsized hides a body's length, so that it is sent in chunks.
func unsized(file []byte) io.Reader { return io.MultiReader(bytes.NewReader(file)) }

// endsAfter is an empty reader that calls a function first.
type endsAfter func()

func (call endsAfter) Read([]byte) (int, error) {
	call()
	return 0, io.EOF
}

// raceUploads runs uploads of different files, none of which ends before all have been sent. It returns the winner's file.
func raceUploads(t *testing.T, count int, upload func(i int, file io.Reader) error) (won []byte, refusals []string) {
	t.Helper()
	results := make([]error, count)
	var sent, uploads sync.WaitGroup
	sent.Add(count)
	for i := range count {
		uploads.Go(func() {
			arrive := sync.OnceFunc(sent.Done)
			defer arrive()
			results[i] = upload(i, io.MultiReader(bytes.NewReader(blank(10+i, 10)), endsAfter(arrive), endsAfter(sent.Wait)))
		})
	}
	uploads.Wait()
	for i, err := range results {
		if err == nil {
			require.Nil(t, won, "two uploads succeeded")
			won = blank(10+i, 10)
			continue
		}
		var problem *client.Problem
		require.ErrorAs(t, err, &problem)
		refusals = append(refusals, problem.Code)
	}
	require.NotNil(t, won, "no upload succeeded: %v", results)
	return won, refusals
}

func TestAFormIsStoredWholeOrNotAtAll(t *testing.T) {
	onBothStores(t, func(t *testing.T, store change) {
		s := startWithoutWorker(t, store, func(s *config.Settings) { s.MaxSourceBytes = config.Bytes(len(scene)) })
		file := field{"file", scene}
		job := decoded[client.Job](s.postForm("/v1/sources/a.jpg?w=30", form(field{"csrf", nil}, file, field{"w", nil})).is(202))
		assert.Equal(t, scene, s.original("a.jpg"))
		assert.Equal(t, []string{`only the form's field "file" is read; ignored: "csrf", "w"`}, job.Warnings)
		mislabelled := decoded[client.Job](s.put("/v1/sources/a.jpg", scene, "Content-Type", "multipart/form-data").is(202))
		assert.Equal(t, job.Source.Version, mislabelled.Source.Version)

		whole := form(file)
		for cause, body := range map[string][]byte{
			`its fields are: "photo"`: form(field{"photo", scene}),
			"several fields":          form(file, field{"file", blank(1, 1)}),
			"ended early":             whole[:len(whole)-100],
			"cut short":               whole[:len(whole)-len("--\r\n")],
			"malformed":               []byte("--B\r\nno header\r\n\r\n"),
			"the form's boundary":     bytes.ReplaceAll(whole, []byte("--B"), []byte("--C")),
		} {
			assert.Contains(t, s.postForm("/v1/sources/b.jpg", body).refused(400, "invalid_body"), cause)
		}
		s.postForm("/v1/sources/b.jpg", form(field{"file", nil})).refused(415, "not_an_image")
		s.postForm("/v1/sources/b.jpg", form(field{"file", slices.Concat(scene, []byte{0})})).refused(413, "body_too_large")
		s.get("/v1/originals/b.jpg").refused(404, "source_not_found")
	})
}

func TestAnUploadCanWaitForItsJob(t *testing.T) {
	s := startWithoutWorker(t)
	early := s.put("/v1/sources/a.jpg?wait=1ms&w=30", scene).is(202)
	assert.Equal(t, client.Queued, decoded[client.Job](early).State)
	for _, query := range []string{"wait=soon", "wait", "wait=-1s", "wait=%zz"} {
		s.put("/v1/sources/b.jpg?"+query, scene).refused(400, "invalid_value")
	}
	s.get("/v1/originals/b.jpg").refused(404, "source_not_found")

	s.addWorker()
	job := testenv.Must(s.UploadWith(s.ctx, "b.jpg", bytes.NewReader(scene), client.UploadOptions{Query: "w=30;60", Wait: time.Minute}))(t)
	assert.Equal(t, client.Counts{Total: 2, Ready: 2}, job.Counts)
	damaged := s.postForm("/v1/sources/c.jpg?w=30&wait=60", form(field{"file", scene[:len(scene)/2]})).is(200)
	assert.Equal(t, client.Failed, decoded[client.Job](damaged).State)
}

func TestIfNoneMatchRefusesToOverwrite(t *testing.T) {
	onBothStores(t, func(t *testing.T, store change) {
		s := startWithoutWorker(t, store)
		replicas := []*server{s, s.replica()}
		won, refusals := raceUploads(t, 6, func(i int, file io.Reader) error {
			_, err := replicas[i%2].UploadWith(s.ctx, "new/a.png", file, client.UploadOptions{CreateOnly: true})
			return err
		})
		assert.Equal(t, slices.Repeat([]string{"already_exists"}, 5), refusals)
		s.put("/v1/sources/new/a.png", won, "If-None-Match", "*").refused(412, "already_exists")
		s.postForm("/v1/sources/new/a.png", form(field{"file", scene}), "If-None-Match", "*").refused(412, "already_exists")
		assert.Equal(t, won, s.original("new/a.png"))

		job := decoded[client.Job](s.put("/v1/sources/new/a.png?w=5", scene, "If-None-Match", `"x"`).is(202))
		assert.Equal(t, []string{"If-None-Match was ignored: on an upload it takes only *"}, job.Warnings)
	})
}

func TestAnUploadThatRendersNothingShowsTheWayToAPicture(t *testing.T) {
	s := start(t, func(s *config.Settings) { s.API.SigningKeys = []string{"a signing key that is long enough"} })
	job := s.upload("a b,é.jpg", scene, "")
	require.Len(t, job.Warnings, 1)
	assert.Contains(t, job.Warnings[0], "preview_url")
	assert.Equal(t, [2]int{400, 267}, s.get(job.PreviewURL).size())

	s.preset("*", "w=10")
	job = s.upload("b.jpg", scene, "")
	assert.Empty(t, job.Warnings)
	assert.Empty(t, job.PreviewURL)
}
