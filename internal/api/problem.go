package api

import (
	"cmp"
	"errors"
	"log/slog"
	"net/http"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// statuses has the codes that are not 400.
var statuses = map[fault.Code]int{
	fault.Unauthorized: http.StatusUnauthorized,
	fault.Forbidden:    http.StatusForbidden, fault.BadSignature: http.StatusForbidden, fault.Expired: http.StatusForbidden,
	fault.NotFound: http.StatusNotFound, fault.SourceNotFound: http.StatusNotFound,
	fault.WrongMethod: http.StatusMethodNotAllowed, fault.NotAcceptable: http.StatusNotAcceptable,
	fault.Conflict: http.StatusConflict, fault.SourceChanged: http.StatusConflict,
	fault.BodyTooLarge: http.StatusRequestEntityTooLarge, fault.NotAnImage: http.StatusUnsupportedMediaType,
	fault.KeyReused: http.StatusUnprocessableEntity, fault.SourceTooLarge: http.StatusUnprocessableEntity,
	fault.Unsupported: http.StatusUnprocessableEntity, fault.Damaged: http.StatusUnprocessableEntity,
	fault.TooManyRequests: http.StatusTooManyRequests,
	fault.RenderFailed:    http.StatusInternalServerError, fault.RenderCrashed: http.StatusInternalServerError,
	fault.RenderTimeout: http.StatusInternalServerError, fault.WorkerLost: http.StatusInternalServerError,
	fault.Internal:     http.StatusInternalServerError,
	fault.RemoteFailed: http.StatusBadGateway, fault.SourceUnreadable: http.StatusBadGateway,
	fault.Unavailable: http.StatusServiceUnavailable, fault.BacklogFull: http.StatusServiceUnavailable, fault.StillRendering: http.StatusServiceUnavailable,
}

// outage keeps the error itself to the log, since it names hosts and users.
func outage(x *exchange, err error) *fault.Error {
	if x.request.Context().Err() == nil {
		slog.ErrorContext(x.ctx, "a request failed", "error", err)
	}
	what := "PostgreSQL or the object store"
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		what = "PostgreSQL"
	}
	return fault.New(fault.Unavailable, "%s is not answering; try again later. The server's log has the cause, under the X-Request-Id", what)
}

func (s *Server) writeProblem(x *exchange, err error) {
	cause := fault.As(err)
	if cause == nil {
		cause = outage(x, err)
	}
	status := cmp.Or(statuses[cause.Code], http.StatusBadRequest)
	header := x.Header()
	header.Set("Cache-Control", "no-store")
	header.Del("Content-Disposition")
	header.Del("Content-Length")
	header.Del("Etag")
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		header.Set("Retry-After", "2")
	}
	writeAs(x, status, "application/problem+json", client.Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Code: string(cause.Code), Detail: cause.Message})
}
