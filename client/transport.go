package client

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync"
	"time"
)

// A call is one request, which may be sent several times.
type call struct {
	method         string
	url            string
	body           io.Reader // sent again only if it can seek
	contentType    string
	idempotencyKey string
	createOnly     bool
	once           bool // a repeat could have its effect twice
	anonymous      bool // the URL may be another host's
}

// send returns the first response that is not an error. The caller closes its body.
func (c *Client) send(ctx context.Context, next call) (*http.Response, error) {
	rewind, size, err := measure(next.body)
	if err != nil {
		return nil, err
	}
	for attempt := 1; ; attempt++ {
		response, err := c.sendOnce(ctx, next, size)
		if err == nil && response.StatusCode < http.StatusBadRequest {
			return response, nil
		}
		pause := 100 * time.Millisecond << min(attempt, 6)
		temporary := true // without a response, the connection failed
		if err == nil {
			err = readProblem(response)
			pause = max(pause, retryAfter(response))
			temporary = response.StatusCode == http.StatusTooManyRequests || response.StatusCode >= http.StatusBadGateway
		}
		mayRepeat := temporary && !next.once && attempt < c.options.Attempts && ctx.Err() == nil
		if !mayRepeat || !rewind() {
			return nil, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// retryAfter returns the pause that the server asks for, up to a minute.
func retryAfter(response *http.Response) time.Duration {
	seconds, _ := strconv.Atoi(response.Header.Get("Retry-After")) // 0 if the header is missing, or is a date
	return time.Duration(min(seconds, 60)) * time.Second
}

// measure returns how to send a body again, and its size or -1.
func measure(body io.Reader) (rewind func() bool, size int64, err error) {
	onlyWithoutBody := func() bool { return body == nil }
	seeker, seeks := body.(io.Seeker)
	if !seeks {
		return onlyWithoutBody, -1, nil
	}
	start, err := seeker.Seek(0, io.SeekCurrent)
	if err != nil {
		return onlyWithoutBody, -1, nil //nolint:nilerr // A pipe is a file too, and can still be sent once.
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
		request.Body = body
		request.ContentLength = size
	}
	if next.contentType != "" {
		request.Header.Set("Content-Type", next.contentType)
	}
	if next.idempotencyKey != "" {
		request.Header.Set("Idempotency-Key", next.idempotencyKey)
	}
	if next.createOnly {
		request.Header.Set("If-None-Match", "*")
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
	err := json.NewDecoder(io.LimitReader(response.Body, 1<<16)).Decode(&problem)
	if err != nil || problem.Code == "" {
		problem = Problem{Code: "http_error", Detail: "the server answered " + response.Status} // a proxy's page, perhaps
	}
	problem.Status = response.StatusCode
	return &problem
}

// receive sends a call whose URL is a path on the server, and decodes the JSON of the answer.
func receive[T any](ctx context.Context, c *Client, next call) (T, error) {
	next.url = c.server + next.url
	return receiveFromURL[T](ctx, c, next)
}

func receiveFromURL[T any](ctx context.Context, c *Client, next call) (answer T, err error) {
	response, err := c.send(ctx, next)
	if err != nil {
		return answer, err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusNoContent {
		return answer, nil
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return answer, fmt.Errorf("the answer is cut short, or is not Offprint's JSON: %w", err)
	}
	return answer, nil
}

func withJSON[T Submission | Preset | BackfillRequest | TicketRequest](next call, body T) call {
	encoded, _ := json.Marshal(body) // these types hold nothing that JSON cannot
	next.body = bytes.NewReader(encoded)
	next.contentType = "application/json"
	return next
}
