package api

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/duration"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/jobs"
)

// A longer wait is cut to longestWait.
const longestWait = 2 * time.Minute

func (s *Server) getJob(x *exchange) error {
	query, err := x.parameters("wait")
	if err != nil {
		return err
	}
	wait, err := parseWait(query.Get("wait"))
	if err != nil {
		return err
	}
	job, err := s.awaitJob(x.ctx, x.pathValue, wait)
	if err != nil {
		return err
	}
	s.writeJob(x, http.StatusOK, job)
	return nil
}

// awaitJob returns a job as soon as it ends. When the wait is over, or the server begins to stop, it returns the job as it stands.
func (s *Server) awaitJob(ctx context.Context, id string, wait time.Duration) (jobs.Job, error) {
	ctx, cancel := context.WithTimeout(ctx, wait+operatorTimeout)
	defer cancel()
	waiting, stopWaiting := context.WithTimeout(s.Draining, wait)
	defer stopWaiting()
	job, err := s.Jobs.Wait(ctx, id, waiting.Done())
	if err != nil {
		return jobs.Job{}, fmt.Errorf("wait for the job: %w", err)
	}
	return job, nil
}

// parseWait takes a duration, or a bare number of seconds.
func parseWait(text string) (time.Duration, error) {
	withUnit := cmp.Or(text, "0")
	if _, err := strconv.ParseFloat(withUnit, 64); err == nil {
		withUnit += "s"
	}
	wait, err := duration.Parse(withUnit)
	if err != nil || wait < 0 {
		return 0, fault.New(fault.InvalidValue, "wait: %.40q is not a duration such as 30s", text)
	}
	return min(wait, longestWait), nil
}

func (s *Server) cancelJob(x *exchange) error {
	job, err := s.Jobs.Cancel(x.ctx, x.pathValue)
	if err != nil {
		return fmt.Errorf("cancel the job: %w", err)
	}
	s.writeJob(x, http.StatusOK, job)
	return nil
}

func (s *Server) retryJob(x *exchange) error {
	job, err := s.Jobs.Retry(x.ctx, x.pathValue)
	if err != nil {
		return fmt.Errorf("retry the job: %w", err)
	}
	s.writeAcceptedJob(x, job)
	return nil
}

func (s *Server) listJobs(x *exchange) error {
	query, err := x.parameters("state", "source", "origin", "cursor", "limit")
	if err != nil {
		return err
	}
	filter, err := parseJobFilter(query)
	if err != nil {
		return err
	}
	pageSize := filter.Limit
	filter.Limit++ // One job more shows whether another page follows.
	found, err := s.Jobs.List(x.ctx, filter)
	if err != nil {
		return fmt.Errorf("list the jobs: %w", err)
	}
	var list client.JobList
	if len(found) > pageSize {
		found = found[:pageSize]
		list.NextCursor = found[pageSize-1].ID
	}
	list.Jobs = s.presentJobs(x, found)
	writeJSON(x, http.StatusOK, list)
	return nil
}

var (
	jobStates  = []jobs.State{jobs.Queued, jobs.Running, jobs.Succeeded, jobs.Failed, jobs.Cancelled}
	jobOrigins = []jobs.Origin{jobs.FromAPI, jobs.FromEvent, jobs.FromBackfill, jobs.FromDelivery}
)

func parseJobFilter(query url.Values) (jobs.Filter, error) {
	state := jobs.State(query.Get("state"))
	if state != "" && !slices.Contains(jobStates, state) {
		return jobs.Filter{}, fault.New(fault.InvalidValue,
			"state: %.40q is not one of queued, running, succeeded, failed, cancelled", state)
	}
	origin := jobs.Origin(query.Get("origin"))
	if origin != "" && !slices.Contains(jobOrigins, origin) {
		return jobs.Filter{}, fault.New(fault.InvalidValue, "origin: %.40q is not one of api, event, backfill, delivery", origin)
	}
	limit, err := parsePageSize(query.Get("limit"))
	if err != nil {
		return jobs.Filter{}, err
	}
	cursor, err := uuid.Parse(cmp.Or(query.Get("cursor"), uuid.Max.String()))
	if err != nil {
		return jobs.Filter{}, fault.New(fault.InvalidValue, "cursor: %.40q is not the next_cursor of a page", query.Get("cursor"))
	}
	return jobs.Filter{
		State:  state,
		Origin: origin,
		Path:   strings.TrimPrefix(query.Get("source"), "/"),
		Before: cursor.String(),
		Limit:  limit,
	}, nil
}

func parsePageSize(text string) (int, error) {
	size, err := strconv.Atoi(cmp.Or(text, "50"))
	if err != nil || size < 1 || size > 1000 {
		return 0, fault.New(fault.InvalidValue, "limit: %.40q is not a whole number from 1 to 1000", text)
	}
	return size, nil
}

func (s *Server) writeJob(x *exchange, status int, job jobs.Job) {
	writeJSON(x, status, s.presentJob(x, job))
}

// presentJob shows the way to a picture even if the job makes none.
func (s *Server) presentJob(x *exchange, job jobs.Job) client.Job {
	shown := s.Presenter.Job(x.ctx, s.site(x), job)
	if job.Counts.Total == 0 && job.Error == nil {
		shown.PreviewURL = s.previewURLs(x)(job.Source.Path)
	}
	return shown
}

// writeAcceptedJob also tells the client where to follow the job.
func (s *Server) writeAcceptedJob(x *exchange, job jobs.Job) {
	x.Header().Set("Location", s.location(x, "/v1/jobs/"+job.ID))
	s.writeJob(x, http.StatusAccepted, job)
}

func (s *Server) presentJobs(x *exchange, found []jobs.Job) []client.Job {
	shown := make([]client.Job, len(found))
	for i, job := range found {
		shown[i] = s.Presenter.Job(x.ctx, s.site(x), job)
	}
	return shown
}
