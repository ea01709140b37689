package storage_test

import (
	"crypto/rand"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

// A proxiedBucket is a bucket of MinIO that holds the object "a", behind a proxy that may rewrite every reply.
type proxiedBucket struct {
	*storage.S3
	name     string
	client   *minio.Client
	requests atomic.Int32
}

func newProxiedBucket(t *testing.T, rewrite func(*http.Response)) *proxiedBucket {
	services := testenv.Services(t)
	bucket := &proxiedBucket{name: strings.ToLower(rand.Text())}
	direct := storage.NewS3(testenv.Must(services.S3())(t), bucket.name)
	require.NoError(t, direct.Create(t.Context()))
	put(t, direct, "a", "content")

	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: services.S3Address})
	proxy.FlushInterval = -1
	proxy.ModifyResponse = func(reply *http.Response) error {
		bucket.requests.Add(1)
		rewrite(reply)
		return nil
	}
	server := httptest.NewTLSServer(proxy)
	t.Cleanup(server.Close)
	bucket.client = testenv.Must(minio.New(server.Listener.Addr().String(), &minio.Options{
		Creds:      credentials.NewStaticV4(stack.AccessKey, stack.SecretKey, ""),
		Region:     "us-east-1",
		Secure:     true,
		Transport:  storage.WrapTransport(server.Client().Transport),
		MaxRetries: 1,
	}))(t)
	bucket.S3 = storage.NewS3(bucket.client, bucket.name)
	return bucket
}

func unchangedReply(*http.Response) {}

func withoutMinIOHeaders(reply *http.Response) {
	reply.Header.Del("X-Minio-Error-Code")
	reply.Header.Del("X-Minio-Error-Desc")
}

func replaceReply(reply *http.Response, status int, body string) {
	_ = reply.Body.Close()
	reply.StatusCode = status
	reply.Header = http.Header{}
	reply.Body = io.NopCloser(strings.NewReader(body))
}

func listError(t *testing.T, bucket storage.Bucket, prefix string) error {
	for _, err := range bucket.List(t.Context(), prefix, "") {
		if err != nil {
			return err
		}
	}
	return nil
}

func assertOutage(t *testing.T, bucket storage.Bucket) {
	t.Helper()
	_, statErr := bucket.Stat(t.Context(), "a")
	_, _, openErr := bucket.Open(t.Context(), "a")
	failures := map[string]error{
		"Stat":   statErr,
		"Open":   openErr,
		"List":   listError(t, bucket, ""),
		"Delete": bucket.Delete(t.Context(), "a"),
	}
	for operation, err := range failures {
		assert.Error(t, err, operation)
		for _, lasting := range []error{storage.ErrNotFound, storage.ErrInvalidKey, storage.ErrDenied} {
			assert.NotErrorIs(t, err, lasting, operation)
		}
	}
}

func TestA404WithoutProofIsAnOutage(t *testing.T) {
	for name, body := range map[string]string{
		"no body":       "",
		"HTML":          "<html><body>Not Found</body></html>",
		"another error": "<Error><Code>NoSuchRoute</Code></Error>",
	} {
		t.Run(name, func(t *testing.T) {
			assertOutage(t, newProxiedBucket(t, func(reply *http.Response) { replaceReply(reply, http.StatusNotFound, body) }))
		})
	}
}

func TestAMissingBucketIsAnOutage(t *testing.T) {
	for _, rewrite := range []func(*http.Response){unchangedReply, withoutMinIOHeaders} {
		assertOutage(t, storage.NewS3(newProxiedBucket(t, rewrite).client, "never-created"))
	}
}

func TestAMissingKeyIsConfirmedOnlyWithoutMinIOsHeader(t *testing.T) {
	for requests, rewrite := range map[int32]func(*http.Response){1: unchangedReply, 2: withoutMinIOHeaders} {
		bucket := newProxiedBucket(t, rewrite)
		_, err := bucket.Stat(t.Context(), "missing")
		assert.ErrorIs(t, err, storage.ErrNotFound)
		assert.Equal(t, requests, bucket.requests.Load())
	}
}

func TestAStray404ToAHeadDoesNotHideAnObject(t *testing.T) {
	bucket := newProxiedBucket(t, func(reply *http.Response) {
		if reply.Request.Method == http.MethodHead {
			replaceReply(reply, http.StatusNotFound, "")
		}
	})
	assert.EqualValues(t, len("content"), testenv.Must(bucket.Stat(t.Context(), "a"))(t).Size)
}

func TestAReplyWithoutContentLengthIsReadWhole(t *testing.T) {
	bucket := newProxiedBucket(t, func(reply *http.Response) { reply.Header.Del("Content-Length") })
	assert.EqualValues(t, len("content"), testenv.Must(bucket.Stat(t.Context(), "a"))(t).Size)
	assert.Equal(t, "content", read(t, bucket, "a"))
}

func TestAShortReplyWithoutContentLengthIsAnError(t *testing.T) {
	bucket := newProxiedBucket(t, func(reply *http.Response) {
		if reply.Request.Method == http.MethodGet {
			header := reply.Header
			header.Del("Content-Length")
			replaceReply(reply, http.StatusOK, "con")
			reply.Header = header
		}
	})
	body, _, err := bucket.Open(t.Context(), "a")
	require.NoError(t, err)
	defer body.Close()
	_, err = io.ReadAll(body)
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

func TestAnExpiresHeaderThatIsNoDateIsIgnored(t *testing.T) {
	bucket := newProxiedBucket(t, func(reply *http.Response) { reply.Header.Set("Expires", "0") })
	testenv.Must(bucket.Stat(t.Context(), "a"))(t)
	assert.Equal(t, "content", read(t, bucket, "a"))
}

func TestAnObjectUnderACustomersKeyIsUnreadable(t *testing.T) {
	// MinIO takes a customer's key over TLS only, so the proxy gives the reply of such an object.
	const document = "<Error><Code>InvalidRequest</Code><Message>The object was stored using Server Side Encryption.</Message></Error>"
	bucket := newProxiedBucket(t, func(reply *http.Response) { replaceReply(reply, http.StatusBadRequest, document) })
	_, err := bucket.Stat(t.Context(), "a")
	assert.ErrorIs(t, err, storage.ErrUnreadable)
	assert.ErrorContains(t, err, "Server Side Encryption")
}

func TestListNamesAPrefixThatTheStoreRefuses(t *testing.T) {
	directory := testenv.Must(storage.OpenDirectory(t.TempDir()))(t)
	for _, bucket := range []storage.Bucket{directory, newProxiedBucket(t, unchangedReply)} {
		for _, prefix := range []string{"a//", "a//b", "../", "a/./b", strings.Repeat("a/", 2100)} {
			assert.ErrorIs(t, listError(t, bucket, prefix), storage.ErrInvalidKey, "%T %.20s", bucket, prefix)
		}
		for _, prefix := range []string{"", "a", "a/", "a/.h"} {
			assert.NoError(t, listError(t, bucket, prefix), "%T %s", bucket, prefix)
		}
	}
}
