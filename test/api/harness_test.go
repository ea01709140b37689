// Package api_test drives the API and a worker in this process, so that the race detector sees both.
package api_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"image"
	"image/color"
	_ "image/gif"
	_ "image/jpeg"
	_ "image/png"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	_ "golang.org/x/image/tiff"
	_ "golang.org/x/image/webp"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/apiserver"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/app/workerprocess"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
)

func TestMain(m *testing.M) {
	renderpool.ServeIfChild()
	testenv.Main(m)
}

var (
	red, green, blue, yellow = testimage.Red, testimage.Green, testimage.Blue, testimage.Yellow
	white                    = color.NRGBA{255, 255, 255, 255}
	scene                    = testimage.JPEG(testimage.Quadrants(600, 400))
)

func blank(width, height int) []byte { return testimage.PNG(testimage.Solid(width, height, red)) }

type change = func(*config.Settings)

func inDirectory(s *config.Settings) { s.S3 = config.S3{} }

// A server is one API replica.
type server struct {
	*client.Client
	t        *testing.T
	ctx      context.Context
	url      string
	settings config.Settings
	backend  *connections.Backend
	stop     func()
}

// start returns an API with a worker, on PostgreSQL, NATS and MinIO.
func start(t *testing.T, changes ...change) *server {
	s := startWithoutWorker(t, changes...)
	s.addWorker()
	return s
}

func startWithoutWorker(t *testing.T, changes ...change) *server {
	t.Parallel()
	return (&server{t: t, settings: testenv.Settings(t)}).replica(changes...)
}

func (s *server) replica(changes ...change) *server {
	t, settings := s.t, s.settings
	for _, change := range changes {
		change(&settings)
	}
	require.NoError(t, settings.Check(config.RoleAPI))
	listener := testenv.Must(
		apiserver.Listen(t.Context(), config.Settings{API: config.API{Listen: "127.0.0.1:0"}}),
	)(
		t,
	) // whatever the settings claim
	r := &server{
		t:        t,
		ctx:      t.Context(),
		url:      "http://" + listener.Addr().String(),
		settings: settings,
		backend:  testenv.Backend(t, settings),
	}
	r.Client = testenv.Must(client.New(r.url, client.Options{Token: settings.API.Token, Attempts: 1}))(t)
	r.stop = testenv.Go(t, func(ctx context.Context) { assert.NoError(t, apiserver.Run(ctx, settings, r.backend, listener)) })
	testenv.Await(t, "the API is ready", func() bool { return r.get("/readyz").StatusCode == http.StatusOK })
	return r
}

func (s *server) addWorker(changes ...change) (stop func()) {
	settings := s.settings
	settings.Worker.Concurrency = 1
	for _, change := range changes {
		change(&settings)
	}
	b := testenv.Backend(s.t, settings)
	return testenv.Go(s.t, func(ctx context.Context) {
		if err := workerprocess.Run(ctx, settings, b); ctx.Err() == nil {
			assert.NoError(s.t, err)
		}
	})
}

func (s *server) wait(job client.Job, err error) client.Job {
	s.t.Helper()
	require.NoError(s.t, err)
	job, err = s.Job(s.ctx, job.ID, 2*time.Minute)
	require.NoError(s.t, err)
	require.True(s.t, job.Ended(), "the job is still %s", job.State)
	return job
}

func (s *server) upload(path string, file []byte, query string) client.Job {
	s.t.Helper()
	return s.wait(s.Upload(s.ctx, path, bytes.NewReader(file), query))
}

func (s *server) submit(dialect, target string) client.Job {
	s.t.Helper()
	return s.wait(s.Submit(s.ctx, client.Submission{URL: target, Dialect: dialect}))
}

// store writes an original behind the API's back.
func (s *server) store(path string, file []byte) {
	s.t.Helper()
	testenv.Must(s.backend.Originals.Put(s.ctx, path, bytes.NewReader(file), int64(len(file)), ""))(s.t)
}

func (s *server) preset(match, query string) {
	s.t.Helper()
	testenv.Must(s.SetPreset(s.ctx, client.Preset{Name: "test", Match: match, Query: query}))(s.t)
}

func (s *server) ready(path string) (count int) {
	manifest, _ := s.Manifest(s.ctx, path)
	for _, v := range manifest.Variants {
		if v.State == client.Ready {
			count++
		}
	}
	return count
}

func (s *server) derivatives() (keys []string) {
	for object, err := range s.backend.Derivatives.List(s.ctx, "", "") {
		require.NoError(s.t, err)
		if object.Key != s.settings.DerivativePrefix+"deployment.json" {
			keys = append(keys, object.Key)
		}
	}
	return keys
}

type answer struct {
	*http.Response
	t    *testing.T
	body []byte
}

// call sends a target exactly as it is written, to this server whichever host it names. Headers come in pairs.
func (s *server) call(method, target string, body io.Reader, headers ...string) answer {
	s.t.Helper()
	if strings.HasPrefix(target, "http") {
		target = "/" + strings.SplitN(target, "/", 4)[3]
	}
	request := testenv.Must(http.NewRequestWithContext(s.ctx, method, s.url, body))(s.t)
	request.URL = &url.URL{Scheme: "http", Host: request.Host, Opaque: target}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = cmp.Or(request.Header.Get("Host"), request.Host)
	response, err := http.DefaultTransport.RoundTrip(request)
	require.NoError(s.t, err)
	defer response.Body.Close()
	return answer{response, s.t, testenv.Must(io.ReadAll(response.Body))(s.t)}
}

func (s *server) get(target string, headers ...string) answer {
	s.t.Helper()
	return s.call(http.MethodGet, target, nil, headers...)
}

func (s *server) post(target, body string, headers ...string) answer {
	s.t.Helper()
	return s.call(http.MethodPost, target, strings.NewReader(body), headers...)
}

func (a answer) is(status int) answer {
	a.t.Helper()
	require.Equal(a.t, status, a.StatusCode, "%s: %.300s", a.Request.URL.Opaque, a.body)
	return a
}

func decoded[T any](a answer) (value T) {
	a.t.Helper()
	require.NoError(a.t, json.Unmarshal(a.body, &value), "%.300s", a.body)
	return value
}

// refused checks what every error has in common, and returns its detail.
func (a answer) refused(status int, code string) string {
	a.t.Helper()
	problem := decoded[client.Problem](a.is(status))
	assert.Equal(a.t, code, problem.Code, problem.Detail)
	assert.Equal(a.t, "application/problem+json", a.Header.Get("Content-Type"))
	assert.Equal(a.t, "no-store", a.Header.Get("Cache-Control"))
	return problem.Detail
}

func (a answer) picture() image.Image {
	a.t.Helper()
	picture, _, err := image.Decode(bytes.NewReader(a.is(http.StatusOK).body))
	require.NoError(a.t, err)
	return picture
}

func (a answer) size() [2]int {
	a.t.Helper()
	bounds := a.picture().Bounds()
	return [2]int{bounds.Dx(), bounds.Dy()}
}

func (a answer) assertPixel(x, y int, want color.NRGBA) {
	a.t.Helper()
	got, _ := color.NRGBAModel.Convert(a.picture().At(x, y)).(color.NRGBA)
	assert.InDeltaSlice(
		a.t,
		[]uint8{want.R, want.G, want.B, want.A},
		[]uint8{got.R, got.G, got.B, got.A},
		8,
		"%s at %d,%d: got %v",
		a.Request.URL.Opaque,
		x,
		y,
		got,
	)
}

// storeProxy puts a handler between a process and MinIO. It reports whether it has answered.
func storeProxy(t *testing.T, intercept func(http.ResponseWriter, *http.Request) bool) change {
	minio := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: testenv.Services(t).S3Address})
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !intercept(w, r) {
			minio.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(proxy.Close)
	return func(s *config.Settings) { s.S3.Endpoint = proxy.URL }
}

// countFetches counts how often a worker downloads an original.
func countFetches(t *testing.T, fetches *atomic.Int32) change {
	return storeProxy(t, func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodGet && strings.Contains(r.URL.Path, "-originals/") {
			fetches.Add(1)
		}
		return false
	})
}
