// Package client calls Offprint's HTTP API. It needs no cgo.
//
// An answer that is an error comes back as a *Problem. A call is repeated
// after a lost connection, a 429 or a 503, unless repeating it could do harm.
package client

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strings"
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
	if !isHTTPURL(server) {
		return nil, fmt.Errorf("the server %q is not a URL that starts with http:// or https://", server)
	}
	options.HTTPClient = cmp.Or(options.HTTPClient, http.DefaultClient)
	options.Attempts = cmp.Or(options.Attempts, 4)
	return &Client{server: strings.TrimRight(server, "/"), options: options}, nil
}

func isHTTPURL(text string) bool {
	parsed, err := url.Parse(text)
	if err != nil || parsed.Host == "" {
		return false
	}
	return parsed.Scheme == "http" || parsed.Scheme == "https"
}

// EscapePath returns a source's path as it stands in a URL, with a leading slash.
func EscapePath(path string) string {
	return escapes.Replace(url.QueryEscape("/" + strings.TrimPrefix(path, "/")))
}

// A comma is escaped too, since it would end a URL in a srcset.
var escapes = strings.NewReplacer("+", "%20", "%2F", "/")
