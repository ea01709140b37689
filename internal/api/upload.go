package api

import (
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
)

// uploadStall is how long an upload, or the answer to it, may stand still.
const uploadStall = time.Minute

func (s *Server) putSource(x *exchange) error {
	path, err := x.decodedPath()
	if err != nil {
		return err
	}
	if err := sourcepath.CheckKey(path); err != nil {
		return err
	}
	wanted, err := s.Parser.Query("", x.query)
	if err != nil {
		return err
	}
	wanted.Path = path

	limit := s.settings.MaxSourceBytes
	errTooLarge := fault.New(fault.BodyTooLarge, "the file is larger than the limit of %s", &limit)
	if x.request.ContentLength > int64(limit) {
		return errTooLarge
	}
	connection := http.NewResponseController(x)
	body := &uploadBody{
		reader:     http.MaxBytesReader(x.ResponseWriter, x.request.Body, int64(limit)),
		connection: connection,
	}
	job, err := s.Ingest.Upload(x.ctx, wanted, body, x.request.ContentLength)
	// A long upload may have used up the time that the server allows for the answer.
	_ = connection.SetWriteDeadline(time.Now().Add(uploadStall))
	if _, exceeded := errors.AsType[*http.MaxBytesError](body.readErr); exceeded {
		return errTooLarge
	}
	if err != nil && body.readErr != nil {
		return fault.New(fault.InvalidBody, "the upload broke off, and nothing was stored: %v", body.readErr)
	}
	if err != nil {
		return err
	}
	s.writeAcceptedJob(x, job)
	return nil
}

// uploadBody gives a slow upload all the time that it needs, as long as it keeps moving.
type uploadBody struct {
	reader     io.Reader
	connection *http.ResponseController
	// readErr is kept because the store reports a failed read as a failure of its own.
	readErr error
}

func (b *uploadBody) Read(p []byte) (int, error) {
	_ = b.connection.SetReadDeadline(time.Now().Add(uploadStall))
	n, err := b.reader.Read(p)
	if errors.Is(err, io.EOF) {
		_ = b.connection.SetReadDeadline(time.Time{})
	} else if err != nil {
		b.readErr = err
	}
	return n, err
}
