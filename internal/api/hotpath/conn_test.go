package hotpath

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A caller has one connection to a server whose handler numbers its answers, and remembers those to a GET.
type caller struct {
	t       *testing.T
	conn    net.Conn
	replies *bufio.Reader
	epoch   atomic.Int64
}

func newCaller(t *testing.T, lifetime time.Duration) *caller {
	c := &caller{t: t}
	answers := NewAnswers(lifetime, c.epoch.Load, func(time.Duration) {})
	var handled atomic.Int64
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		sent, _ := io.ReadAll(r.Body)
		body := append([]byte(strconv.FormatInt(handled.Add(1), 10)), sent...)
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		if r.Method == http.MethodGet {
			answers.Remember(r, w.Header(), body, c.epoch.Load())
		}
		Write(w, r, body)
	}))
	server.Listener = Listener(server.Listener, answers)
	server.Start()
	t.Cleanup(server.Close)
	var err error
	c.conn, err = new(net.Dialer).DialContext(t.Context(), "tcp", server.Listener.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = c.conn.Close() })
	c.replies = bufio.NewReader(c.conn)
	return c
}

func (c *caller) send(text string) string {
	_, err := io.WriteString(c.conn, text)
	require.NoError(c.t, err)
	response, err := http.ReadResponse(c.replies, nil)
	require.NoError(c.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(c.t, err)
	return string(body)
}

func get(target, headers string) string { return "GET " + target + " HTTP/1.1\r\n" + headers + "\r\n" }

const host = "Host: a\r\n"

func TestOnlyAPlainRequestForTheSameThingGetsARepeatedAnswer(t *testing.T) {
	for _, other := range []string{
		get("/y", host), get("/x", "Host: b\r\n"), get("/x", host+"Range: bytes=0-0\r\n"), get("/x", host+"if-none-match: x\r\n"),
		get("/x", host+"X-Forwarded-Host: b\r\n"), get("/x", host+"Connection: close\r\n"), "PUT /x HTTP/1.1\r\n" + host + "\r\n",
	} {
		c := newCaller(t, time.Hour)
		require.Equal(t, "1", c.send(get("/x", host)))
		assert.Equal(t, "2", c.send(other), other)
	}
	assert.True(t, repeatsOnSomeConnection(t, time.Hour, func(*caller) {}))
}

// repeatsOnSomeConnection tries several, since a request that arrives before the handler has returned goes to net/http.
func repeatsOnSomeConnection(t *testing.T, lifetime time.Duration, between func(*caller)) bool {
	for range 20 {
		c := newCaller(t, lifetime)
		first := c.send(get("/x", host))
		between(c)
		if c.send(get("/x", "user-agent: any\r\nConnection: Keep-Alive\r\n"+host)) == first {
			return true
		}
	}
	return false
}

func TestAnAnswerEndsWithItsEpochOrItsLifetime(t *testing.T) {
	assert.False(t, repeatsOnSomeConnection(t, time.Hour, func(c *caller) { c.epoch.Add(1) }))
	assert.False(t, repeatsOnSomeConnection(t, time.Nanosecond, func(*caller) {}))
}

func TestABodyThatLooksLikeARequestStaysABody(t *testing.T) {
	c := newCaller(t, time.Hour)
	inner := get("/x", host)
	require.Equal(t, "1", c.send(inner))
	require.Empty(t, c.send("PUT /y HTTP/1.1\r\n"+host+"Expect: 100-continue\r\nContent-Length: "+strconv.Itoa(len(inner))+"\r\n\r\n"))
	assert.Equal(t, "2"+inner, c.send(inner))
}

func FuzzScanRequest(f *testing.F) {
	f.Add(get("/x", host+"Accept: */*\r\n"))
	f.Add(get("/x", host+"Content-Length : 5\r\n"))
	f.Add(get("/x", host+"A: b\nContent-Length: 5\r\n"))
	f.Fuzz(func(t *testing.T, text string) {
		found, isWhole := scanRequest([]byte(text))
		if !isWhole {
			return
		}
		reader := bufio.NewReader(strings.NewReader(text))
		parsed, err := http.ReadRequest(reader)
		if err != nil {
			return // net/http refuses it and hangs up, so it has no answer to remember.
		}
		rest, _ := io.ReadAll(reader)
		assert.Empty(t, rest)
		assert.Zero(t, parsed.ContentLength)
		assert.True(t, bytes.Equal(found.target, []byte(parsed.RequestURI)))
	})
}
