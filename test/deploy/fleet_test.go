package deploy_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func TestADerivativeIsReadStraightFromMinIO(t *testing.T) {
	services := startStack(t, stack.Options{})
	api, _ := runBoth(t, services)
	job := api.succeeds(api.upload("photos/a.jpg", "w=400;800&format=avif;webp;jpg"))
	require.Len(t, job.Variants, 6)
	for _, v := range job.Variants {
		object := testenv.Must(
			testenv.Must(services.S3())(t).GetObject(t.Context(), v.Object.Bucket, v.Object.Key, minio.GetObjectOptions{}),
		)(
			t,
		)
		assert.Equal(t, v.Format.MediaType(), testenv.Must(object.Stat())(t).ContentType)
		stored := testenv.Must(io.ReadAll(object))(t)
		assert.Equal(t, v.SHA256, fmt.Sprintf("%x", sha256.Sum256(stored)))
		assert.Equal(t, string(stored), get(t, v.DownloadURL).body)
	}
}

func TestAnUploadToMinIOIsRenderedWithNoCallToTheAPI(t *testing.T) {
	for name, arn := range map[string]string{"nats": stack.NATSARN, "webhook": stack.WebhookARN} {
		t.Run(name, func(t *testing.T) {
			ctx, address := t.Context(), stack.FreeAddress()
			services := startStack(t, stack.Options{EventsURL: "http://" + address + "/v1/events"})
			env := []string{"OFFPRINT_S3_NOTIFICATION_ARN=" + arn, "OFFPRINT_KEEP_MISSING=0", "OFFPRINT_CLEANUP_INTERVAL=200ms"}
			api := newServer(t, services.API(binaries, "api", address, env...), "http://"+address, "")
			require.NoError(t, api.Run(ctx))
			require.NoError(t, services.Worker(binaries, "worker").Run(ctx))
			testenv.Must(api.SetPreset(ctx, client.Preset{Name: "photos", Match: "photos/**", Query: "w=100;200&format=webp"}))(t)

			s3 := testenv.Must(services.S3())(t)
			put := func(key string, file []byte) string {
				return testenv.Must(
					s3.PutObject(ctx, "originals", key, bytes.NewReader(file), int64(len(file)), minio.PutObjectOptions{PartSize: 5 << 20}),
				)(
					t,
				).ETag
			}
			awaitDerivatives := func(count int) {
				testenv.Await(t, fmt.Sprint("the bucket has ", count, " derivatives"), func() bool {
					objects := slices.Collect(s3.ListObjectsIter(ctx, "derivatives", minio.ListObjectsOptions{Recursive: true}))
					return len(objects) == count+1 // the deployment's marker is there too
				})
			}
			put("photos/notes.txt", []byte("an event that can never be used must not block the next"))
			put("photos/a b+é.jpg", photo)
			assert.Contains(t, put("photos/large.jpg", slices.Concat(photo, make([]byte, 6<<20))), "-2", "the ETag of a multipart upload")
			awaitDerivatives(4)
			require.NoError(t, s3.RemoveObject(ctx, "originals", "photos/a b+é.jpg", minio.RemoveObjectOptions{}))
			awaitDerivatives(2)
		})
	}
}

func TestServicesStartInAnyOrderAndOutlastOutages(t *testing.T) {
	ctx, services := t.Context(), startStack(t, stack.Options{})
	services.Postgres.Stop(syscall.SIGINT)
	services.MinIO.Stop(syscall.SIGTERM)
	services.NATS[0].Stop(syscall.SIGTERM)
	api := addAPI(t, services)
	require.NoError(t, services.Worker(binaries, "worker").Run(ctx))
	require.NoError(t, api.Start())
	testenv.Await(t, "the API listens", func() bool { return get(t, api.url+"/healthz").status == http.StatusOK })
	assert.Equal(t, http.StatusServiceUnavailable, get(t, api.url+"/readyz").status)

	require.NoError(t, services.MinIO.Run(ctx))
	require.NoError(t, services.Postgres.Start(ctx))
	require.NoError(t, api.WaitReady(ctx))
	accepted, err := api.upload("a.jpg", "w=100")
	require.NoError(t, err, "NATS is down, and a job is still accepted")
	require.NoError(t, services.NATS[0].Run(ctx))
	hit := api.succeeds(accepted, nil).Variants[0].URL
	require.Equal(t, http.StatusOK, get(t, hit).status)

	services.Postgres.Stop(syscall.SIGQUIT)
	refused := send(t, http.MethodPost, api.url+"/v1/jobs", strings.NewReader(`{"url": "/a.jpg?w=50"}`))
	assert.Equal(t, http.StatusServiceUnavailable, refused.status)
	assert.NotEmpty(t, refused.header.Get("Retry-After"))
	assert.Equal(t, http.StatusOK, get(t, hit).status)
	assert.Equal(t, http.StatusOK, get(t, api.url+"/img/a.jpg?w=100").status)

	require.NoError(t, services.Postgres.Start(ctx))
	require.NoError(t, api.WaitReady(ctx))
	testenv.Await(t, "a miss is rendered again", func() bool { return get(t, api.url+"/img/a.jpg?w=50").status == http.StatusOK })
}

func TestSIGTERMLetsARenderAndItsRequestFinish(t *testing.T) {
	services := startStack(t, stack.Options{})
	storing, release := make(chan struct{}), make(chan struct{})
	announce, minio := sync.OnceFunc(
		func() { close(storing) },
	), httputil.NewSingleHostReverseProxy(
		&url.URL{Scheme: "http", Host: services.S3Address},
	)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut && strings.HasPrefix(r.URL.Path, "/derivatives/_") && strings.HasSuffix(r.URL.Path, ".jpg") {
			announce()
			<-release
		}
		minio.ServeHTTP(w, r)
	}))
	defer proxy.Close()
	api, worker := runBoth(t, services, "OFFPRINT_S3_ENDPOINT="+proxy.URL)
	api.succeeds(api.upload("a.jpg", ""))

	missed := make(chan answer, 1)
	go func() { missed <- get(t, api.url+"/img/a.jpg?w=100") }()
	<-storing
	exits := make(chan int, 2)
	for _, process := range []*stack.Process{worker, api.Process} {
		go func() { exits <- process.Stop(syscall.SIGTERM) }()
	}
	testenv.Await(t, "the API has stopped listening", func() bool { return get(t, api.url+"/healthz").status == 0 })
	close(release)
	assert.Equal(t, http.StatusOK, (<-missed).status)
	assert.Equal(t, []int{0, 0}, []int{<-exits, <-exits})
}
