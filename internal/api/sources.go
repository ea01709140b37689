package api

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/source/sourcepath"
)

func (x *exchange) path(check func(string) error) (string, error) {
	path, err := dialect.Unescape("/" + x.arg)
	if err != nil {
		return "", err
	}
	return path, check(path)
}

// uploadBody gives a slow upload all the time that it needs, as long as it
// keeps moving. It remembers its error, because the store reports a failed read as one of its own.
type uploadBody struct {
	io.Reader
	control *http.ResponseController
	err     error
}

func (b *uploadBody) Read(p []byte) (int, error) {
	const stall = time.Minute
	_ = b.control.SetReadDeadline(time.Now().Add(stall))
	n, err := b.Reader.Read(p)
	switch {
	case errors.Is(err, io.EOF):
		_ = b.control.SetReadDeadline(time.Time{})
	case err != nil:
		b.err = err
	}
	return n, err
}

func (s *Server) putSource(x *exchange) error {
	path, err := x.path(sourcepath.CheckKey)
	if err != nil {
		return err
	}
	wanted, err := s.Parser.Query("", x.query)
	if err != nil {
		return err
	}
	wanted.Path = path
	limit := s.settings.MaxSourceBytes
	tooLarge := fault.New(fault.BodyTooLarge, "the file is larger than the limit of %s", &limit)
	if x.request.ContentLength > int64(limit) {
		return tooLarge
	}
	body := &uploadBody{Reader: http.MaxBytesReader(x.ResponseWriter, x.request.Body, int64(limit)), control: http.NewResponseController(x)}
	job, err := s.Ingest.Upload(x.ctx, wanted, body, x.request.ContentLength)
	_ = body.control.SetWriteDeadline(time.Now().Add(time.Minute))
	if _, exceeded := errors.AsType[*http.MaxBytesError](body.err); exceeded {
		return tooLarge
	}
	if body.err != nil && err != nil {
		return fault.New(fault.InvalidBody, "the upload broke off, and nothing was stored: %v", body.err)
	}
	return s.replyJob(x, http.StatusAccepted, job, err)
}

func (s *Server) getSource(x *exchange) error {
	path, err := x.path(sourcepath.CheckPath)
	if err != nil {
		return err
	}
	source, err := s.Jobs.Refresh(x.ctx, path)
	if err != nil {
		return err
	}
	variants, err := s.Jobs.Manifest(x.ctx, source)
	return reply(x, http.StatusOK, s.Presenter.Manifest(x.ctx, s.site(x), source, variants), err)
}

func (s *Server) deleteSource(x *exchange) error {
	path, err := x.path(sourcepath.CheckPath)
	if err != nil {
		return err
	}
	return noContent(x, s.Ingest.Delete(x.ctx, path))
}

func (s *Server) purge(x *exchange) error {
	if x.arg == "" {
		return s.purgePrefix(x)
	}
	path, err := x.path(func(path string) error { return sourcepath.CheckPath(strings.TrimSuffix(path, "/")) })
	switch {
	case err != nil:
		return err
	case x.query != "":
		return fault.New(fault.InvalidURL, "a purge by path takes no query; end the path in a slash to purge a folder")
	case strings.HasSuffix(path, "/"):
		return noContent(x, s.Ingest.PurgePrefix(x.ctx, path))
	}
	return noContent(x, s.Ingest.Purge(x.ctx, path))
}

func (s *Server) purgePrefix(x *exchange) error {
	query, err := x.parameters("prefix")
	if err != nil {
		return err
	}
	if query.Get("prefix") == "" { // so that an unset shell variable purges nothing
		return fault.New(fault.InvalidValue, "prefix: it is required; prefix=/ purges everything")
	}
	return noContent(x, s.Ingest.PurgePrefix(x.ctx, strings.TrimPrefix(query.Get("prefix"), "/")))
}
