package deploy_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// nginxFrame stands in for Debian's nginx.conf. Its own server tells when nginx is ready, and how many requests it holds.
const nginxFrame = `daemon off;
pid nginx.pid;
error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    scgi_temp_path scgi;
    uwsgi_temp_path uwsgi;
    server { listen %s; location / { stub_status; } }
    %s
}`

// A proxy is nginx with the configuration of docs/internet.md.
type proxy struct {
	t           *testing.T
	url         string
	plainURL    string
	statusURL   string
	certificate string
	client      *http.Client
}

func startNginx(t *testing.T, upstream string) *proxy {
	dir := openDir(t)
	made := run(t, dir, nil, "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
		"-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "privkey.pem", "-out", "fullchain.pem")
	require.Zero(t, made.code, made.stderr)

	secure, plain, status := stack.FreeAddress(), stack.FreeAddress(), stack.FreeAddress()
	recipe := recipeBlock(t, "proxy_cache_path",
		"listen 80;", "listen "+plain+";",
		"listen 443 ", "listen "+secure+" ",
		"listen [::]", "# listen [::]",
		"127.0.0.1:8080", upstream,
		"/etc/letsencrypt/live/images.example.com", dir,
		"/var/lib/nginx", dir,
		"/var/www/html", dir)
	file := write(t, filepath.Join(dir, "nginx.conf"), fmt.Appendf(nil, nginxFrame, status, recipe))
	binary, err := exec.LookPath("nginx")
	if err != nil {
		binary = "/usr/sbin/nginx" // That folder is not on an ordinary user's path.
	}
	process := &stack.Process{
		Args:   []string{binary, "-p", dir, "-c", file},
		Log:    filepath.Join(dir, "nginx.log"),
		Health: "http://" + status,
	}
	t.Cleanup(func() { process.Stop(syscall.SIGTERM) })
	require.NoError(t, process.Run(t.Context()))

	certificate := filepath.Join(dir, "fullchain.pem")
	roots := x509.NewCertPool()
	require.True(t, roots.AppendCertsFromPEM([]byte(read(t, certificate))))
	return &proxy{
		t:           t,
		url:         "https://" + secure,
		plainURL:    "http://" + plain,
		statusURL:   process.Health,
		certificate: certificate,
		client: &http.Client{
			Transport:     &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true},
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
			Timeout:       time.Minute,
		},
	}
}

// send takes headers in pairs.
func (p *proxy) send(method, url string, body io.Reader, headers ...string) answer {
	request := testenv.Must(http.NewRequestWithContext(p.t.Context(), method, url, body))(p.t)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := p.client.Do(request)
	if err != nil {
		return answer{body: err.Error()}
	}
	defer response.Body.Close()
	return answer{status: response.StatusCode, header: response.Header, body: string(testenv.Must(io.ReadAll(response.Body))(p.t))}
}

func (p *proxy) get(target string, headers ...string) answer {
	return p.send(http.MethodGet, p.url+target, nil, headers...)
}

// nginxBefore puts the recipe's nginx before a handler, which sees what Offprint would.
func nginxBefore(t *testing.T, handler http.HandlerFunc) *proxy {
	t.Parallel()
	upstream := httptest.NewServer(handler)
	t.Cleanup(upstream.Close)
	return startNginx(t, upstream.Listener.Addr().String())
}

func TestTheRecipesNginxPassesTheRawURLAndItsOwnHeaders(t *testing.T) {
	site := nginxBefore(t, func(w http.ResponseWriter, r *http.Request) {
		for _, name := range []string{"For", "Host", "Proto", "Prefix"} {
			w.Header().Set("Saw-"+name, strings.Join(r.Header.Values("X-Forwarded-"+name), ","))
		}
		_, _ = io.WriteString(w, r.RequestURI)
	})
	for _, target := range []string{"/img/a//b%2fc%41+.jpg?w=1;2&t=%20", "/v1/sources/a//b%2F.jpg", "/img/a?" + strings.Repeat("x", 8000)} {
		answered := site.get(target,
			"X-Forwarded-For", "192.0.2.1",
			"X-Forwarded-Host", "other.test",
			"X-Forwarded-Proto", "http",
			"X-Forwarded-Prefix", "/other")
		assert.Equal(t, target, answered.body)
		assert.Equal(t, "127.0.0.1", answered.header.Get("Saw-For"))
		assert.Equal(t, "127.0.0.1", answered.header.Get("Saw-Host"))
		assert.Equal(t, "https", answered.header.Get("Saw-Proto"))
		assert.Empty(t, answered.header.Get("Saw-Prefix"))
	}
	redirected := site.send(http.MethodGet, site.plainURL+"/img/a.jpg?w=1", nil)
	assert.Equal(t, "https://127.0.0.1/img/a.jpg?w=1", redirected.header.Get("Location"))
}

func TestTheRecipesNginxCachesOnlyWhatItMay(t *testing.T) {
	var calls atomic.Int64
	site := nginxBefore(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", r.Header.Get("Wanted-Cache-Control"))
		fmt.Fprint(w, calls.Add(1))
	})
	isCached := func(target, cacheControl string) bool {
		first := site.get(target, "Wanted-Cache-Control", cacheControl)
		require.Equal(t, http.StatusOK, first.status, first.body)
		return first.body == site.get(target, "Wanted-Cache-Control", cacheControl).body
	}
	assert.True(t, isCached("/img/a.jpg?w=1", "public, max-age=300"))
	assert.False(t, isCached("/img/b.jpg", "private, max-age=300"))
	assert.False(t, isCached("/img/c.jpg", "no-store"))
	assert.False(t, isCached("/img/d.jpg", "public, max-age=0"))
	assert.False(t, isCached("/img/a.jpg?w=1&expires=99999999999&s=x", "public, max-age=300"))
	assert.False(t, isCached("/v1/jobs", "public, max-age=300"))
}

func TestTheRecipesNginxSendsEqualMissesOnce(t *testing.T) {
	const visitors = 5
	var calls atomic.Int64
	rendered := make(chan struct{})
	site := nginxBefore(t, func(w http.ResponseWriter, _ *http.Request) {
		calls.Add(1)
		<-rendered
		w.Header().Set("Cache-Control", "public, max-age=300")
	})
	// Over HTTP/1.1 each visitor has a connection, which the status page counts.
	site.client.Transport.(*http.Transport).ForceAttemptHTTP2 = false
	var visits sync.WaitGroup
	for range visitors {
		visits.Go(func() { assert.Equal(t, http.StatusOK, site.get("/img/a.jpg?w=1").status) })
	}
	allWaiting := fmt.Sprintf("Writing: %d ", visitors+1) // The request for the status counts too.
	assert.Eventually(t, func() bool { return strings.Contains(get(t, site.statusURL).body, allWaiting) }, time.Minute, 10*time.Millisecond)
	close(rendered)
	visits.Wait()
	assert.EqualValues(t, 1, calls.Load())
}

func TestTheRecipesNginxStreamsUploads(t *testing.T) {
	const half = 8 << 20
	body, writer := io.Pipe()
	begun := make(chan struct{})
	site := nginxBefore(t, func(w http.ResponseWriter, r *http.Request) {
		first, _ := io.CopyN(io.Discard, r.Body, half/2)
		close(begun)
		rest, _ := io.Copy(io.Discard, r.Body)
		fmt.Fprint(w, first+rest)
	})
	// The upload ends only once its start has come through.
	go func() {
		defer writer.Close()
		_, _ = writer.Write(make([]byte, half))
		select {
		case <-begun:
			_, _ = writer.Write(make([]byte, half))
		case <-t.Context().Done():
		}
	}()
	assert.Equal(t, fmt.Sprint(2*half), site.send(http.MethodPut, site.url+"/v1/sources/a.tif", body).body)
}
