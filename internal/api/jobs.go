package api

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/jobs"
)

func (s *Server) replyJob(x *exchange, status int, job jobs.Job, err error) error {
	if err != nil {
		return err
	}
	if status == http.StatusAccepted {
		x.Header().Set("Location", s.location(x, "/v1/jobs/"+job.ID))
	}
	return reply(x, status, s.Presenter.Job(x.ctx, s.site(x), job), nil)
}

// location puts a reverse proxy's prefix before a path.
func (s *Server) location(x *exchange, path string) string {
	if base, err := url.Parse(s.baseURL(x.request)); err == nil {
		return base.EscapedPath() + path
	}
	return path
}

var absoluteURL = regexp.MustCompile(`^(?i:https?)://([^/?]*)`)

// readSubmission also returns the host of an absolute URL that is in a domain set.
func (s *Server) readSubmission(x *exchange) (body client.Submission, wanted dialect.Request, host string, err error) {
	if body, err = readJSON[client.Submission](s, x, `{"url": "/photos/a.jpg?w=400;800"}`); err != nil {
		return body, wanted, "", err
	}
	target, dialectName := strings.TrimSpace(body.URL), body.Dialect
	switch limit := int(s.settings.API.MaxURLBytes); {
	case target == "":
		return body, wanted, "", fault.New(fault.InvalidBody, `url: it is required, as in {"url": "/photos/a.jpg?w=400;800"}`)
	case len(target) > limit:
		return body, wanted, "", fault.New(fault.LimitExceeded, "url: it has %d bytes, more than the limit of %d", len(target), limit)
	}
	if found := absoluteURL.FindStringSubmatch(target); found != nil {
		target = target[len(found[0]):]
		switch mount, _, _ := strings.Cut(strings.TrimPrefix(s.mountOfHost(found[1]), "/"), "/"); {
		case s.Presenter.Domains.Has(found[1]):
			host = found[1]
		case mount == "img":
		case mount != "":
			dialectName = cmp.Or(dialectName, mount)
		case !strings.EqualFold(found[1], s.host(x.request)) && !s.isNamedHost(found[1]):
			return body, wanted, "", fault.New(fault.InvalidURL, "url: the host %.100q is in no domain set, so it is never rewritten; send the path alone", found[1])
		case strings.HasPrefix(target, "/img/"):
			target = strings.TrimPrefix(target, "/img")
		}
	}
	wanted, err = s.Parser.URL(dialectName, target)
	return body, wanted, host, err
}

var idempotencyKey = regexp.MustCompile(`^[ -~]{0,255}$`)

func (s *Server) submit(x *exchange) error {
	body, wanted, host, err := s.readSubmission(x)
	if err != nil {
		return err
	}
	template := jobs.Request{Origin: jobs.FromAPI, Host: host, IdempotencyKey: x.request.Header.Get("Idempotency-Key")}
	if !idempotencyKey.MatchString(template.IdempotencyKey) {
		return fault.New(fault.InvalidValue, "Idempotency-Key: it must be at most 255 printable ASCII characters")
	}
	if template.IdempotencyKey != "" {
		template.Fingerprint = fmt.Sprintf("%x", sha256.Sum256([]byte(body.Dialect+" "+body.URL)))
	}
	job, err := s.Ingest.Submit(x.ctx, wanted, template)
	return s.replyJob(x, http.StatusAccepted, job, err)
}

func (s *Server) expand(x *exchange) error {
	_, wanted, _, err := s.readSubmission(x)
	if err != nil {
		return err
	}
	expansion, err := s.Ingest.Expand(x.ctx, wanted)
	return reply(x, http.StatusOK, expansion, err)
}

// A longer wait is cut to longestWait.
const longestWait = 2 * time.Minute

func (s *Server) getJob(x *exchange) error {
	query, err := x.parameters("wait")
	if err != nil {
		return err
	}
	text := cmp.Or(query.Get("wait"), "0")
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	wait, err := time.ParseDuration(text)
	if err != nil || wait < 0 {
		return fault.New(fault.InvalidValue, "wait: %.40q is not a duration such as 30s", query.Get("wait"))
	}
	wait = min(wait, longestWait)
	ctx, cancel := context.WithTimeout(x.ctx, wait+15*time.Second)
	defer cancel()
	until, stop := context.WithTimeout(s.Draining, wait)
	defer stop()
	job, err := s.Jobs.Wait(ctx, x.arg, until.Done())
	return s.replyJob(x, http.StatusOK, job, err)
}

func (s *Server) cancelJob(x *exchange) error {
	job, err := s.Jobs.Cancel(x.ctx, x.arg)
	return s.replyJob(x, http.StatusOK, job, err)
}

func (s *Server) retryJob(x *exchange) error {
	job, err := s.Jobs.Retry(x.ctx, x.arg)
	return s.replyJob(x, http.StatusAccepted, job, err)
}

func (s *Server) listJobs(x *exchange) error {
	query, err := x.parameters("state", "source", "origin", "cursor", "limit")
	if err != nil {
		return err
	}
	filter := jobs.Filter{State: jobs.State(query.Get("state")), Origin: jobs.Origin(query.Get("origin")), Path: strings.TrimPrefix(query.Get("source"), "/")}
	limit, limitErr := strconv.Atoi(cmp.Or(query.Get("limit"), "50"))
	cursor, cursorErr := uuid.Parse(cmp.Or(query.Get("cursor"), uuid.Max.String()))
	switch {
	case !slices.Contains([]jobs.State{"", jobs.Queued, jobs.Running, jobs.Succeeded, jobs.Failed, jobs.Cancelled}, filter.State):
		return fault.New(fault.InvalidValue, "state: %.40q is not one of queued, running, succeeded, failed, cancelled", filter.State)
	case !slices.Contains([]jobs.Origin{"", jobs.FromAPI, jobs.FromEvent, jobs.FromBackfill, jobs.FromDelivery}, filter.Origin):
		return fault.New(fault.InvalidValue, "origin: %.40q is not one of api, event, backfill, delivery", filter.Origin)
	case limitErr != nil || limit < 1 || limit > 1000:
		return fault.New(fault.InvalidValue, "limit: %.40q is not a whole number from 1 to 1000", query.Get("limit"))
	case cursorErr != nil:
		return fault.New(fault.InvalidValue, "cursor: %.40q is not the next_cursor of a page", query.Get("cursor"))
	}
	filter.Before, filter.Limit = cursor.String(), limit+1
	found, err := s.Jobs.List(x.ctx, filter)
	list := client.JobList{Jobs: s.presentJobs(x, found[:min(len(found), limit)])}
	if len(found) > limit {
		list.NextCursor = found[limit-1].ID
	}
	return reply(x, http.StatusOK, list, err)
}

func (s *Server) presentJobs(x *exchange, found []jobs.Job) []client.Job {
	shown := make([]client.Job, len(found))
	for i, job := range found {
		shown[i] = s.Presenter.Job(x.ctx, s.site(x), job)
	}
	return shown
}
