package api

import (
	"errors"
	"log/slog"
	"net/http"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// statuses has the codes that are not 400.
var statuses = map[fault.Code]int{
	fault.Unauthorized:     http.StatusUnauthorized,
	fault.Forbidden:        http.StatusForbidden,
	fault.BadSignature:     http.StatusForbidden,
	fault.Expired:          http.StatusForbidden,
	fault.NotFound:         http.StatusNotFound,
	fault.SourceNotFound:   http.StatusNotFound,
	fault.WrongMethod:      http.StatusMethodNotAllowed,
	fault.NotAcceptable:    http.StatusNotAcceptable,
	fault.Conflict:         http.StatusConflict,
	fault.SourceChanged:    http.StatusConflict,
	fault.InvalidTicket:    http.StatusForbidden,
	fault.TicketInUse:      http.StatusConflict,
	fault.TicketUsed:       http.StatusGone,
	fault.TicketExpired:    http.StatusGone,
	fault.AlreadyExists:    http.StatusPreconditionFailed,
	fault.BodyTooLarge:     http.StatusRequestEntityTooLarge,
	fault.NotAnImage:       http.StatusUnsupportedMediaType,
	fault.KeyReused:        http.StatusUnprocessableEntity,
	fault.SourceTooLarge:   http.StatusUnprocessableEntity,
	fault.Unsupported:      http.StatusUnprocessableEntity,
	fault.Damaged:          http.StatusUnprocessableEntity,
	fault.TooManyRequests:  http.StatusTooManyRequests,
	fault.RenderFailed:     http.StatusInternalServerError,
	fault.RenderCrashed:    http.StatusInternalServerError,
	fault.RenderTimeout:    http.StatusInternalServerError,
	fault.WorkerLost:       http.StatusInternalServerError,
	fault.Internal:         http.StatusInternalServerError,
	fault.RemoteFailed:     http.StatusBadGateway,
	fault.SourceUnreadable: http.StatusBadGateway,
	fault.Unavailable:      http.StatusServiceUnavailable,
	fault.BacklogFull:      http.StatusServiceUnavailable,
	fault.StillRendering:   http.StatusServiceUnavailable,
}

// writeProblem sends an error as problem details. An error that is no fault counts as an outage.
func writeProblem(x *exchange, err error) {
	cause := fault.As(err)
	if cause == nil {
		cause = reportOutage(x, err)
	}
	status := statusOf(cause.Code)

	// The handler may have set headers for the answer that it meant to give.
	header := x.Header()
	header.Set("Cache-Control", "no-store")
	header.Del("Content-Disposition")
	header.Del("Content-Length")
	header.Del("Etag")
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		header.Set("Retry-After", "2")
	}
	writeJSONAs(x, status, "application/problem+json", client.Problem{
		Type:   "about:blank",
		Title:  http.StatusText(status),
		Status: status,
		Code:   string(cause.Code),
		Detail: cause.Message,
	})
}

// reportOutage logs an error, and returns what the client is told. The error itself is not sent, since it names hosts and users.
func reportOutage(x *exchange, err error) *fault.Error {
	clientIsWaiting := x.request.Context().Err() == nil
	if clientIsWaiting {
		slog.ErrorContext(x.ctx, "a request failed", "error", err)
	}
	what := "PostgreSQL or the object store"
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		what = "PostgreSQL"
	}
	return fault.New(fault.Unavailable,
		"%s is not answering; try again later. The server's log has the cause, under the X-Request-Id", what)
}

func statusOf(code fault.Code) int {
	if status, listed := statuses[code]; listed {
		return status
	}
	return http.StatusBadRequest
}
