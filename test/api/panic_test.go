package api_test

import (
	"context"
	"io"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/apiserver"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

// A panickyBucket panics in the calls for which its function says so.
type panickyBucket struct {
	storage.Bucket
	panics func(operation, key string) bool
}

func (b panickyBucket) maybePanic(operation, key string) {
	if b.panics(operation, key) {
		panic("a bug in " + operation)
	}
}

func (b panickyBucket) Stat(ctx context.Context, key string) (storage.Info, error) {
	b.maybePanic("Stat", key)
	return b.Bucket.Stat(ctx, key)
}

func (b panickyBucket) Open(ctx context.Context, key string) (io.ReadSeekCloser, storage.Info, error) {
	b.maybePanic("Open", key)
	return b.Bucket.Open(ctx, key)
}

func (b panickyBucket) Put(ctx context.Context, key string, body io.Reader, size int64, headers storage.Headers) (storage.Info, error) {
	b.maybePanic("Put", key)
	return b.Bucket.Put(ctx, key, body, size, headers)
}

func (s *server) resolverOf(sources storage.Bucket) originals.Resolver {
	buckets := map[string]storage.Bucket{s.settings.SourceBucket: sources, s.settings.DerivativeBucket: s.backend.Derivatives}
	return *originals.NewResolver(buckets, s.settings.SourceBucket, s.settings.DerivativeBucket, s.settings.DerivativePrefix)
}

func TestAPanicFailsItsTaskAlone(t *testing.T) {
	for _, buggy := range []string{"Open", "Put"} {
		t.Run(buggy, func(t *testing.T) {
			s := startWithoutWorker(t, func(s *config.Settings) { s.Attempts = 2 })
			s.store("a.jpg", scene)
			var mended atomic.Bool
			b := s.backendWith()
			*b.Originals = s.resolverOf(panickyBucket{Bucket: b.Sources, panics: func(operation, _ string) bool {
				return operation == buggy && !mended.Load()
			}})
			b.Derivatives = panickyBucket{Bucket: b.Derivatives, panics: func(operation, _ string) bool {
				return operation == "Put" && buggy == "Put" && !mended.Load()
			}}
			s.runWorkerOn(b)

			failure := s.submit("", "a.jpg?w=50").Variants[0].Error
			require.NotNil(t, failure)
			assert.EqualValues(t, "internal_error", failure.Code)
			mended.Store(true)
			assert.Equal(t, client.Ready, s.submit("", "a.jpg?w=60").Variants[0].State)
		})
	}
}

func TestAPanicInARequestIsA500(t *testing.T) {
	// A miss looks at its original on the request's goroutine first, and then on that of the shared render.
	for name, buggyCall := range map[string]int32{"in the handler": 1, "in the shared render": 2} {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			s.store("a.jpg", scene)
			var calls atomic.Int32
			b := s.backendWith()
			*b.Originals = s.resolverOf(panickyBucket{Bucket: b.Sources, panics: func(_, key string) bool {
				return key == "a.jpg" && calls.Add(1) == buggyCall
			}})
			listener := testenv.Must(apiserver.Listen(s.ctx, s.settings))(t)
			testenv.Go(t, func(ctx context.Context) { assert.NoError(t, apiserver.Run(ctx, s.settings, b, listener)) })
			buggy := &server{t: t, ctx: s.ctx, url: "http://" + listener.Addr().String()}
			testenv.Await(t, "the API is ready", func() bool { return buggy.get("/readyz").StatusCode == http.StatusOK })

			detail := buggy.get("/img/a.jpg?w=50").refused(http.StatusInternalServerError, "internal_error")
			assert.NotContains(t, detail, "a bug in Stat")
			buggy.get("/img/a.jpg?w=50").is(http.StatusOK)
		})
	}
}
