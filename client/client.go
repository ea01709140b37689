// Package client calls Offprint's HTTP API. It needs no cgo.
//
// An answer that is an error comes back as a *Problem. A call is repeated
// after a lost connection, a 429 or a 503, unless repeating it could do harm.
package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"
)

// Options configure a Client. The zero value works.
type Options struct {
	Token      string
	HTTPClient *http.Client
	// Attempts is how often a call is tried. The default is 4.
	Attempts int
}

// Client is safe for concurrent use.
type Client struct {
	server  string
	options Options
}

// New returns a client of the server at a URL such as "http://127.0.0.1:8080".
func New(server string, options Options) (*Client, error) {
	if parsed, err := url.Parse(server); err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return nil, fmt.Errorf("the server %q is not a URL that starts with http:// or https://", server)
	}
	options.HTTPClient, options.Attempts = cmp.Or(options.HTTPClient, http.DefaultClient), cmp.Or(options.Attempts, 4)
	return &Client{strings.TrimRight(server, "/"), options}, nil
}

// EscapePath returns a source's path as it stands in a URL, with a leading slash.
func EscapePath(path string) string {
	return escapes.Replace(url.QueryEscape("/" + strings.TrimPrefix(path, "/")))
}

// A comma is escaped too, since it would end a URL in a srcset.
var escapes = strings.NewReplacer("+", "%20", "%2F", "/")

type call struct {
	method, url    string
	body           io.Reader // sent again only if it can seek
	contentType    string
	idempotencyKey string
	once           bool // a repeat could have its effect twice
	anonymous      bool // the URL may be another host's
}

func (c *Client) send(ctx context.Context, next call) (*http.Response, error) {
	rewind, size, err := measure(next.body)
	if err != nil {
		return nil, err
	}
	for attempt := 1; ; attempt++ {
		response, err := c.sendOnce(ctx, next, size)
		pause := 100 * time.Millisecond << min(attempt, 6)
		retry := !next.once
		if err == nil {
			if response.StatusCode < http.StatusBadRequest {
				return response, nil
			}
			seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
			pause, err = max(pause, time.Duration(min(seconds, 60))*time.Second), readProblem(response)
			retry = retry && (response.StatusCode == http.StatusTooManyRequests || response.StatusCode >= http.StatusBadGateway)
		}
		if !retry || attempt >= c.options.Attempts || ctx.Err() != nil || !rewind() {
			return nil, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// measure returns how to send a body again, and its size or -1.
func measure(body io.Reader) (rewind func() bool, size int64, err error) {
	never := func() bool { return body == nil }
	seeker, seeks := body.(io.Seeker)
	if !seeks {
		return never, -1, nil
	}
	start, err := seeker.Seek(0, io.SeekCurrent)
	if err != nil {
		return never, -1, nil //nolint:nilerr // A pipe is a file too, and can still be sent once.
	}
	end, err := seeker.Seek(0, io.SeekEnd)
	rewind = func() bool {
		_, err := seeker.Seek(start, io.SeekStart)
		return err == nil
	}
	rewind()
	return rewind, end - start, err
}

func (c *Client) sendOnce(ctx context.Context, next call, size int64) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, next.method, next.url, nil)
	if err != nil {
		return nil, err
	}
	if next.body != nil && size != 0 {
		body := &lentBody{reader: next.body}
		defer body.Close()
		request.Body, request.ContentLength = body, size
	}
	for name, value := range map[string]string{"Content-Type": next.contentType, "Idempotency-Key": next.idempotencyKey} {
		if value != "" {
			request.Header.Set(name, value)
		}
	}
	if c.options.Token != "" && !next.anonymous {
		request.Header.Set("Authorization", "Bearer "+c.options.Token)
	}
	return c.options.HTTPClient.Do(request)
}

// lentBody keeps the transport, which may go on reading after an early answer,
// from closing the caller's reader or from moving it once it has been rewound.
type lentBody struct {
	mu       sync.Mutex
	reader   io.Reader
	returned bool
}

func (b *lentBody) Read(p []byte) (int, error) {
	if _, seeks := b.reader.(io.Seeker); seeks {
		b.mu.Lock()
		defer b.mu.Unlock()
		if b.returned {
			return 0, io.ErrClosedPipe
		}
	}
	return b.reader.Read(p)
}

func (b *lentBody) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.returned = true
	return nil
}

func readProblem(response *http.Response) *Problem {
	defer response.Body.Close()
	var problem Problem
	if json.NewDecoder(io.LimitReader(response.Body, 1<<16)).Decode(&problem) != nil || problem.Code == "" {
		problem = Problem{Code: "http_error", Detail: "the server answered " + response.Status} // a proxy's page, perhaps
	}
	problem.Status = response.StatusCode
	return &problem
}

func receive[T any](ctx context.Context, c *Client, next call) (answer T, err error) {
	next.url = c.server + next.url
	response, err := c.send(ctx, next)
	if err != nil {
		return answer, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusNoContent {
		err = json.NewDecoder(response.Body).Decode(&answer)
	}
	return answer, err
}

func withJSON[T Submission | Preset | BackfillRequest](next call, body T) call {
	encoded, _ := json.Marshal(body) // these types hold only strings
	next.body, next.contentType = bytes.NewReader(encoded), "application/json"
	return next
}
