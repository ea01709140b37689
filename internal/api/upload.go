package api

import (
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/internal/ingest"
	"github.com/offprint-dev/offprint/jobs"
)

func (s *Server) uploadSource(x *exchange) error {
	path, err := x.decodedPath()
	if err != nil {
		return err
	}
	if err := sourcepath.CheckKey(path); err != nil {
		return err
	}
	wait, transforms, err := cutWait(x.query)
	if err != nil {
		return err
	}
	wanted, err := s.Parser.Query("", transforms)
	if err != nil {
		return err
	}
	wanted.Path = path

	store := func(file ingest.File) (jobs.Job, error) { return s.Ingest.Upload(x.ctx, wanted, file) }
	job, status, err := s.receiveUpload(x, int64(s.settings.MaxSourceBytes), wait, store)
	if err != nil {
		return err
	}
	x.Header().Set("Location", s.location(x, "/v1/jobs/"+job.ID))
	s.writeJob(x, status, job)
	return nil
}

// cutWait takes the parameter wait out of a query, and leaves the transforms as they were sent.
func cutWait(query string) (wait time.Duration, rest string, err error) {
	var others []string
	for field := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(field, "=")
		if !strings.EqualFold(name, "wait") {
			others = append(others, field)
			continue
		}
		text, err := url.QueryUnescape(value)
		if err != nil || text == "" {
			return 0, "", fault.New(fault.InvalidValue, "wait: %.40q is not a duration such as 30s", value)
		}
		wait, err = parseWait(text)
		if err != nil {
			return 0, "", err
		}
	}
	return wait, strings.Join(others, "&"), nil
}

// receiveUpload hands the request's file to store, and waits for the job. It returns the job with the status of the answer.
func (s *Server) receiveUpload(
	x *exchange, limit int64, wait time.Duration, store func(ingest.File) (jobs.Job, error),
) (jobs.Job, int, error) {
	body, err := newUploadBody(x, limit)
	if err != nil {
		return jobs.Job{}, 0, err
	}
	condition := strings.TrimSpace(x.request.Header.Get("If-None-Match"))
	job, err := store(ingest.File{Body: body, Size: body.size, CreateOnly: condition == "*"})
	// A long upload may have used up the time that the server allows for the answer.
	_ = http.NewResponseController(x).SetWriteDeadline(time.Now().Add(wait + uploadStall))
	if err != nil {
		return jobs.Job{}, 0, body.explain(err)
	}

	status := http.StatusAccepted
	if wait > 0 {
		job = s.awaitUploadedJob(x, job, wait)
		if job.FinishedAt != nil {
			status = http.StatusOK
		}
	}
	job.Warnings = append(job.Warnings, body.warnings()...)
	if condition != "" && condition != "*" {
		job.Warnings = append(job.Warnings, "If-None-Match was ignored: on an upload it takes only *")
	}
	return job, status, nil
}

// awaitUploadedJob returns the job as it was accepted if the wait fails. An error would say that nothing was stored.
func (s *Server) awaitUploadedJob(x *exchange, accepted jobs.Job, wait time.Duration) jobs.Job {
	job, err := s.awaitJob(x.ctx, accepted.ID, wait)
	if err != nil {
		if x.ctx.Err() == nil {
			slog.WarnContext(x.ctx, "cannot wait for an upload's job", "job_id", accepted.ID, "error", err)
		}
		return accepted
	}
	return job
}
