package api

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/internal/dialect"
)

// An exchange, called x throughout, is one request and its answer. Paths and queries stay as they
// were sent: net/http's own parsing would clean the one, and drop pairs with ";" from the other.
type exchange struct {
	http.ResponseWriter
	request *http.Request
	ctx     context.Context // An exchange lasts for one request, so it may hold its context.
	arrived time.Time
	status  int
	begun   bool // whether the status has been sent

	target    string // the path and the query
	path      string
	query     string
	pathValue string // what the route's placeholder matched, still escaped
	prefix    string // the part of path before pathValue, without the last slash; empty on a mounted host
}

func newExchange(w http.ResponseWriter, r *http.Request) *exchange {
	target := r.RequestURI
	if !strings.HasPrefix(target, "/") {
		target = r.URL.RequestURI() // The request line held an absolute URL.
	}
	path, query, _ := strings.Cut(target, "?")
	return &exchange{
		ResponseWriter: w,
		request:        r,
		arrived:        time.Now(),
		status:         http.StatusOK,
		target:         target,
		path:           path,
		query:          query,
	}
}

func (x *exchange) WriteHeader(status int) {
	x.status = status
	x.begun = true
	x.ResponseWriter.WriteHeader(status)
}

func (x *exchange) Write(p []byte) (int, error) {
	x.begun = true
	return x.ResponseWriter.Write(p)
}

// Unwrap lets an http.ResponseController reach the connection.
func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

func (x *exchange) isRead() bool {
	return x.request.Method == http.MethodGet || x.request.Method == http.MethodHead
}

// decodedPath returns what {path} matched, unescaped and not yet checked.
func (x *exchange) decodedPath() (string, error) {
	return dialect.Unescape("/" + x.pathValue)
}

// The functions that write an answer return no error, because a write fails only if the client has gone.

func writeJSON[T any](x *exchange, status int, body T) {
	writeJSONAs(x, status, "application/json", body)
}

func writeJSONAs[T any](x *exchange, status int, mediaType string, body T) {
	x.Header().Set("Content-Type", mediaType)
	x.WriteHeader(status)
	encoder := json.NewEncoder(x)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(body)
}

func writeText(x *exchange, text string) {
	x.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(x, text)
}
