package api_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/app/workerprocess"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// An oddReply answers a request to the store in MinIO's place.
type oddReply func(http.ResponseWriter, *http.Request)

func s3Refusal(status int, code string) oddReply {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code><Message>because of %[1]s</Message></Error>", code)
	}
}

// brokenBody sends MinIO's own headers, and then half of the body.
func brokenBody(t *testing.T) oddReply {
	minio := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: testenv.Services(t).S3Address})
	return func(w http.ResponseWriter, r *http.Request) {
		whole := httptest.NewRecorder()
		minio.ServeHTTP(whole, r)
		for name, values := range whole.Header() {
			w.Header()[name] = values
		}
		w.WriteHeader(whole.Code)
		_, _ = w.Write(whole.Body.Bytes()[:whole.Body.Len()/2])
	}
}

// oddReads gives the odd reply to each HEAD and GET whose path matches.
func oddReads(t *testing.T, matches func(path string) bool, reply oddReply) change {
	return storeProxy(t, func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodGet && r.Method != http.MethodHead || !matches(r.URL.Path) {
			return false
		}
		reply(w, r)
		return true
	})
}

func isBadJPEG(path string) bool { return strings.HasSuffix(path, "/bad.jpg") }

func (s *server) backendWith(changes ...change) *connections.Backend {
	settings := s.settings
	for _, change := range changes {
		change(&settings)
	}
	return testenv.Backend(s.t, settings)
}

func (s *server) runWorkerOn(b *connections.Backend) {
	settings := s.settings
	settings.Worker.Concurrency = 1
	testenv.Go(s.t, func(ctx context.Context) {
		if err := workerprocess.Run(ctx, settings, b); ctx.Err() == nil {
			assert.NoError(s.t, err)
		}
	})
}

func readOriginal(ctx context.Context, b *connections.Backend, path string) error {
	body, _, err := b.Originals.Open(ctx, path)
	if err != nil {
		return err
	}
	defer body.Close()
	_, err = io.Copy(io.Discard, body)
	return err
}

func TestAnUnreadableOriginalFailsItsTaskWithTheCause(t *testing.T) {
	for cause, reply := range map[string]oddReply{
		"InvalidRequest":     s3Refusal(http.StatusBadRequest, "InvalidRequest"),
		"InvalidObjectState": s3Refusal(http.StatusForbidden, "InvalidObjectState"),
		"AccessDenied":       s3Refusal(http.StatusForbidden, "AccessDenied"),
		"SlowDownRead":       s3Refusal(http.StatusServiceUnavailable, "SlowDownRead"),
		"unexpected EOF":     brokenBody(t),
	} {
		t.Run(cause, func(t *testing.T) {
			s := startWithoutWorker(t)
			s.store("bad.jpg", scene)
			s.store("good.jpg", scene)
			b := s.backendWith(oddReads(t, isBadJPEG, reply))
			b.Originals.Patience = 0
			s.runWorkerOn(b)

			failure := s.submit("", "bad.jpg?w=50").Variants[0].Error
			require.NotNil(t, failure)
			assert.EqualValues(t, fault.SourceUnreadable, failure.Code)
			assert.Contains(t, failure.Message, cause)
			assert.Equal(t, client.Ready, s.submit("", "good.jpg?w=50").Variants[0].State)
		})
	}
}

func TestABrief5xxDoesNotFailAnOriginal(t *testing.T) {
	s := startWithoutWorker(t)
	s.store("bad.jpg", scene)
	s.store("good.jpg", scene)
	var mended atomic.Bool
	failing := func(path string) bool { return isBadJPEG(path) && !mended.Load() }
	// minio-go does not retry a 507, which keeps this test quick.
	b := s.backendWith(oddReads(t, failing, s3Refusal(http.StatusInsufficientStorage, "Passing")))
	for range 5 {
		err := readOriginal(s.ctx, b, "bad.jpg")
		require.Error(t, err)
		require.Nil(t, fault.As(err))
	}
	mended.Store(true)
	assert.NoError(t, readOriginal(s.ctx, b, "bad.jpg"))
}

func TestLosingTheSourceBucketAloneIsAnOutage(t *testing.T) {
	for name, lost := range map[string]func(path string) bool{
		"every request":      func(path string) bool { return strings.Contains(path, "-originals/") },
		"every object, only": func(path string) bool { return strings.HasSuffix(path, ".jpg") },
	} {
		t.Run(name, func(t *testing.T) {
			s := startWithoutWorker(t)
			s.store("a.jpg", scene)
			s.store("b.jpg", scene)
			b := s.backendWith(oddReads(t, lost, s3Refusal(http.StatusForbidden, "AccessDenied")))
			b.Originals.Patience = 0
			for range 4 {
				_, err := b.Originals.Stat(s.ctx, "a.jpg")
				require.ErrorContains(t, err, s.settings.SourceBucket)
				require.Nil(t, fault.As(err))
			}
			assert.Contains(t, string(s.get("/metrics").body), `offprint_bucket_outages_total{bucket="`+s.settings.SourceBucket+`"} 4`)
		})
	}
}

func TestAWorkerReadsAnOriginalWithOddHeaders(t *testing.T) {
	s := startWithoutWorker(t)
	s.store("bad.jpg", scene)
	minio := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: testenv.Services(t).S3Address})
	minio.FlushInterval = -1
	minio.ModifyResponse = func(reply *http.Response) error {
		reply.Header.Del("Content-Length")
		reply.Header.Set("Expires", "0")
		return nil
	}
	s.addWorker(oddReads(t, isBadJPEG, minio.ServeHTTP))
	assert.Equal(t, client.Ready, s.submit("", "bad.jpg?w=50").Variants[0].State)
}

func TestAnUnreadableDerivativeIsRenderedAgain(t *testing.T) {
	streamed := func(s *config.Settings) { s.API.CacheSize = 1 }
	cached := func(*config.Settings) {}
	for name, c := range map[string]struct {
		reply   oddReply
		serving change
	}{
		"refused":          {reply: s3Refusal(http.StatusBadRequest, "InvalidRequest"), serving: cached},
		"broken":           {reply: brokenBody(t), serving: cached},
		"broken, streamed": {reply: brokenBody(t), serving: streamed},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			rotten := s.upload("a.jpg", scene, "w=50").Variants[0].Object.Key
			isRotten := func(path string) bool { return strings.HasSuffix(path, rotten) }
			replica := s.replica(oddReads(t, isRotten, c.reply), c.serving)
			testenv.Await(t, "the variant is served whole", func() bool {
				request := testenv.Must(http.NewRequestWithContext(s.ctx, http.MethodGet, replica.url+"/img/a.jpg?w=50", nil))(t)
				response, err := http.DefaultClient.Do(request)
				if err != nil {
					return false
				}
				defer response.Body.Close()
				_, err = io.Copy(io.Discard, response.Body)
				return err == nil && response.StatusCode == http.StatusOK
			})
		})
	}
}

func TestAnOutageOfTheDerivativeBucketRendersNothingAgain(t *testing.T) {
	s := start(t)
	object := s.upload("a.jpg", scene, "w=50").Variants[0].Object.Key
	var out atomic.Bool
	isOut := func(path string) bool { return out.Load() && strings.Contains(path, "-derivatives/") }
	replica := s.replica(oddReads(t, isOut, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNotFound) }))
	out.Store(true)
	replica.get("/img/a.jpg?w=50").refused(http.StatusServiceUnavailable, "unavailable")
	assert.Equal(t, object, testenv.Must(s.Manifest(s.ctx, "a.jpg"))(t).Variants[0].Object.Key)
}
