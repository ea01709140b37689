package api

import (
	"context"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/ingest"
	"github.com/offprint-dev/offprint/jobs"
)

const (
	ticketPrefix = "/v1/uploads/"

	defaultTicketSeconds = 15 * 60
	mostTicketSeconds    = 7 * 24 * 60 * 60
)

// ticketRequest tells a zero from a field that is left out, so that a quota which has run out does not mean "no limit".
type ticketRequest struct {
	Path       string `json:"path"`
	Query      string `json:"query"`
	MaxBytes   *int64 `json:"max_bytes"`
	ExpiresIn  *int64 `json:"expires_in"`
	CreateOnly bool   `json:"create_only"`
}

func (s *Server) createTicket(x *exchange) error {
	request, err := readJSON[ticketRequest](s, x, `{"path": "avatars/7.jpg", "query": "w=400", "max_bytes": 5000000}`)
	if err != nil {
		return err
	}
	lifetime, err := request.lifetime()
	if err != nil {
		return err
	}
	terms, warnings, err := s.ticketTerms(request)
	if err != nil {
		return err
	}
	issued, err := s.Tickets.Issue(x.ctx, terms, lifetime)
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusCreated, client.Ticket{
		URL:       s.baseURL(x.request) + ticketPrefix + issued.Secret,
		ExpiresAt: issued.ExpiresAt.UTC(),
		Path:      terms.Path,
		MaxBytes:  terms.MaxBytes,
		Warnings:  append(warnings, issued.Warnings...),
	})
	return nil
}

func (r ticketRequest) lifetime() (time.Duration, error) {
	if r.ExpiresIn == nil {
		return defaultTicketSeconds * time.Second, nil
	}
	seconds := *r.ExpiresIn
	if seconds < 1 || seconds > mostTicketSeconds {
		return 0, fault.New(fault.InvalidValue, "expires_in: %d is not a number of seconds from 1 to %d", seconds, mostTicketSeconds)
	}
	return time.Duration(seconds) * time.Second, nil
}

func (s *Server) ticketTerms(request ticketRequest) (terms ingest.TicketTerms, warnings []string, err error) {
	if limit := int(s.settings.API.MaxURLBytes); len(request.Query) > limit {
		return terms, nil, fault.New(fault.LimitExceeded, "query: it has %d bytes, more than the limit of %d", len(request.Query), limit)
	}
	if strings.ContainsRune(request.Query, 0) {
		return terms, nil, fault.New(fault.InvalidValue, "query: it must not hold a NUL character")
	}
	terms = ingest.TicketTerms{
		Path:       strings.TrimPrefix(request.Path, "/"),
		Query:      request.Query,
		MaxBytes:   int64(s.settings.MaxSourceBytes),
		CreateOnly: request.CreateOnly,
	}
	warnings = []string{}
	switch {
	case request.MaxBytes == nil:
		return terms, warnings, nil
	case *request.MaxBytes < 1:
		return terms, nil, fault.New(fault.InvalidValue, "max_bytes: it must be at least 1; leave it out for the server's own limit")
	case *request.MaxBytes > terms.MaxBytes:
		warnings = append(warnings, fmt.Sprintf("max_bytes was lowered to the server's own limit of %d", terms.MaxBytes))
	default:
		terms.MaxBytes = *request.MaxBytes
	}
	return terms, warnings, nil
}

// readTicket returns the ticket that the URL names, and the wait. The holder can add nothing else to the ticket's terms.
func (s *Server) readTicket(x *exchange) (ingest.Ticket, time.Duration, error) {
	ticket, err := s.Tickets.Find(x.ctx, x.pathValue)
	if err != nil {
		return ingest.Ticket{}, 0, err
	}
	query, err := x.parameters("wait")
	if err != nil {
		return ingest.Ticket{}, 0, err
	}
	wait, err := parseWait(query.Get("wait"))
	return ticket, wait, err
}

func (s *Server) uploadWithTicket(x *exchange) error {
	ticket, wait, err := s.readTicket(x)
	if err != nil {
		return err
	}
	if err := ticket.CheckUsable(); err != nil {
		return err
	}
	limit := min(ticket.MaxBytes, int64(s.settings.MaxSourceBytes))
	store := func(file ingest.File) (jobs.Job, error) { return s.Tickets.Upload(x.ctx, ticket, file) }
	job, status, err := s.receiveUpload(x, limit, wait, store)
	if err != nil {
		return err
	}
	x.Header().Set("Location", s.location(x, ticketPrefix+x.pathValue))
	s.writeTicketJob(x, status, job)
	return nil
}

func (s *Server) getTicketJob(x *exchange) error {
	ticket, wait, err := s.readTicket(x)
	if err != nil {
		return err
	}
	if ticket.JobID == "" {
		if err := ticket.CheckUsable(); err != nil {
			return err
		}
		return fault.New(fault.NotFound, "nothing has been uploaded with this ticket yet; PUT or POST a file to its URL")
	}
	job, err := s.awaitJob(x.ctx, ticket.JobID, wait)
	if err != nil {
		return err
	}
	s.writeTicketJob(x, http.StatusOK, job)
	return nil
}

// writeTicketJob leaves out where the derivatives are stored, which is not for strangers.
func (s *Server) writeTicketJob(x *exchange, status int, job jobs.Job) {
	shown := s.presentJob(x, job)
	if shown.PreviewURL != "" && !s.isCurrent(x, job.Source) {
		shown.PreviewURL = "" // It would show what someone else has put at the path since.
	}
	for i := range shown.Variants {
		shown.Variants[i].Object = nil
		shown.Variants[i].DownloadURL = ""
	}
	writeJSON(x, status, shown)
}

func (s *Server) isCurrent(x *exchange, source jobs.Source) bool {
	ctx, cancel := context.WithTimeout(x.ctx, operatorTimeout)
	defer cancel()
	stored, err := s.Originals.Stat(ctx, source.Path)
	return err == nil && stored.Version == source.Version
}

// ticketSecret matches anywhere in a path, because a proxy with a wrong prefix sends good tickets to routes that do not exist.
var ticketSecret = regexp.MustCompile(`(uploads/+)[A-Z2-7]{26}`)

// withoutTicket returns a path as it may stand in a log or a trace.
func withoutTicket(path string) string {
	if !strings.Contains(path, "uploads/") {
		return path // Most requests are spared the search.
	}
	return ticketSecret.ReplaceAllString(path, "${1}{ticket}")
}
