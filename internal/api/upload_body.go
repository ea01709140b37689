package api

import (
	"errors"
	"io"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// uploadStall is how long an upload, a download, or the answer to an upload may stand still.
const uploadStall = time.Minute

// An uploadBody yields the file of a request, whether that is the body itself or a field of a form.
// It reads nothing until it is read, so a client that sent Expect: 100-continue is refused before it sends the file.
type uploadBody struct {
	file  io.Reader
	form  *formFile // nil unless the request calls itself a form
	size  int64     // -1 if unknown
	limit int64
	read  int64
	// failure is kept because the store reports a failed read as a failure of its own. An S3 client reads from another goroutine.
	failure atomic.Pointer[fault.Error]
}

func newUploadBody(x *exchange, limit int64) (*uploadBody, error) {
	boundary, isForm := formBoundary(x.request.Header.Get("Content-Type"))
	requestLimit := limit
	if isForm {
		requestLimit += formOverhead
	}
	if x.request.ContentLength > requestLimit {
		return nil, fileTooLarge(limit)
	}
	request := &movingReader{
		reader:     http.MaxBytesReader(x.ResponseWriter, x.request.Body, requestLimit),
		connection: http.NewResponseController(x),
	}
	if !isForm {
		return &uploadBody{file: request, size: x.request.ContentLength, limit: limit}, nil
	}
	form := &formFile{body: request, boundary: boundary}
	return &uploadBody{file: form, form: form, size: -1, limit: limit}, nil
}

func fileTooLarge(limit int64) *fault.Error {
	return fault.New(fault.BodyTooLarge, "the file is larger than the limit of %s", new(config.Bytes(limit)))
}

func (b *uploadBody) Read(p []byte) (int, error) {
	if failure := b.failure.Load(); failure != nil {
		return 0, failure
	}
	n, err := b.file.Read(p)
	b.read += int64(n)
	if b.read > b.limit {
		err = fileTooLarge(b.limit)
	}
	if err == nil || errors.Is(err, io.EOF) {
		return n, err
	}
	failure := b.describe(err)
	b.failure.Store(failure)
	return 0, failure
}

func (b *uploadBody) describe(err error) *fault.Error {
	if known := fault.As(err); known != nil {
		return known
	}
	if _, exceeded := errors.AsType[*http.MaxBytesError](err); exceeded {
		return fileTooLarge(b.limit)
	}
	return fault.New(fault.InvalidBody, "the upload broke off, and nothing was stored: %s", whyBodyBrokeOff(err))
}

// whyBodyBrokeOff puts a failed read of a request into words. The error itself names addresses and Go's functions.
func whyBodyBrokeOff(err error) string {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return "it took too long to arrive"
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return "it ended early"
	}
	return "its connection failed, or its encoding is broken"
}

// explain returns the body's own failure, if it had one, in place of what the store made of that.
func (b *uploadBody) explain(err error) error {
	if failure := b.failure.Load(); failure != nil {
		return failure
	}
	return err
}

// warnings may be called once the body has been read to its end.
func (b *uploadBody) warnings() []string {
	if b.form == nil {
		return nil
	}
	return b.form.warnings()
}

// A movingReader gives a slow upload all the time that it needs, as long as it keeps moving.
type movingReader struct {
	reader     io.Reader
	connection *http.ResponseController
	ended      bool
}

func (r *movingReader) Read(p []byte) (int, error) {
	if r.ended {
		return 0, io.EOF // A new deadline would cancel the request while it waits for its job.
	}
	_ = r.connection.SetReadDeadline(time.Now().Add(uploadStall))
	n, err := r.reader.Read(p)
	if errors.Is(err, io.EOF) {
		r.ended = true
		_ = r.connection.SetReadDeadline(time.Time{})
	}
	return n, err
}
