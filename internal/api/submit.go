package api

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"regexp"
	"strings"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/jobs"
)

var idempotencyKey = regexp.MustCompile(`^[ -~]{0,255}$`)

func (s *Server) submitJob(x *exchange) error {
	submitted, err := s.readSubmission(x)
	if err != nil {
		return err
	}
	key := x.request.Header.Get("Idempotency-Key")
	if !idempotencyKey.MatchString(key) {
		return fault.New(fault.InvalidValue, "Idempotency-Key: it must be at most 255 printable ASCII characters")
	}
	template := jobs.Request{Origin: jobs.FromAPI, Host: submitted.domainSetHost, IdempotencyKey: key}
	if key != "" {
		// The fingerprint tells a repeat from another request that uses the same key.
		sum := sha256.Sum256([]byte(submitted.body.Dialect + " " + submitted.body.URL))
		template.Fingerprint = hex.EncodeToString(sum[:])
	}
	job, err := s.Ingest.Submit(x.ctx, submitted.wanted, template)
	if err != nil {
		return err
	}
	s.writeAcceptedJob(x, job)
	return nil
}

func (s *Server) expand(x *exchange) error {
	submitted, err := s.readSubmission(x)
	if err != nil {
		return err
	}
	expansion, err := s.Ingest.Expand(x.ctx, submitted.wanted)
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, expansion)
	return nil
}

// A submission is a request's body, and what its URL asks for.
type submission struct {
	body          client.Submission
	wanted        dialect.Request
	domainSetHost string
}

func (s *Server) readSubmission(x *exchange) (submission, error) {
	const example = `{"url": "/photos/a.jpg?w=400;800"}`
	body, err := readJSON[client.Submission](s, x, example)
	if err != nil {
		return submission{}, err
	}
	rawURL := strings.TrimSpace(body.URL)
	if rawURL == "" {
		return submission{}, fault.New(fault.InvalidBody, "url: it is required, as in %s", example)
	}
	if limit := int(s.settings.API.MaxURLBytes); len(rawURL) > limit {
		return submission{}, fault.New(fault.LimitExceeded, "url: it has %d bytes, more than the limit of %d", len(rawURL), limit)
	}
	local, err := s.removeHost(x, rawURL)
	if err != nil {
		return submission{}, err
	}
	dialectName := cmp.Or(body.Dialect, local.dialect)
	wanted, err := s.Parser.URL(dialectName, local.target)
	if err != nil {
		return submission{}, err
	}
	if dialectName == "iiif" {
		if wanted, err = s.resolveIIIFPage(x, wanted); err != nil {
			return submission{}, err
		}
	}
	return submission{body: body, wanted: wanted, domainSetHost: local.domainSetHost}, nil
}

// A localURL is a submitted URL without its host, and what that host implied.
type localURL struct {
	target        string
	dialect       string // of the route that is mounted on the host, unless that is the native one
	domainSetHost string // the host, if it is in a domain set
}

var absoluteURL = regexp.MustCompile(`^(?i:https?)://([^/?]*)`)

// removeHost refuses an absolute URL whose host is not one of the server's.
func (s *Server) removeHost(x *exchange, rawURL string) (localURL, error) {
	match := absoluteURL.FindStringSubmatch(rawURL)
	if match == nil {
		return localURL{target: rawURL}, nil
	}
	host := match[1]
	target := strings.TrimPrefix(rawURL, match[0])
	if s.Presenter.Domains.Has(host) {
		return localURL{target: target, domainSetHost: host}, nil
	}

	mount := strings.TrimPrefix(s.mountOfHost(host), "/")
	mountedDialect, _, _ := strings.Cut(mount, "/")
	if mountedDialect == "img" {
		return localURL{target: target}, nil
	}
	if mountedDialect != "" {
		return localURL{target: target, dialect: mountedDialect}, nil
	}

	isOwnHost := strings.EqualFold(host, s.host(x.request)) || s.isNamedHost(host)
	if !isOwnHost {
		return localURL{}, fault.New(fault.InvalidURL,
			"url: the host %.100q is in no domain set, so it is never rewritten; send the path alone", host)
	}
	if strings.HasPrefix(target, "/img/") {
		target = strings.TrimPrefix(target, "/img")
	}
	return localURL{target: target}, nil
}
