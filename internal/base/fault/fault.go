// Package fault is the error that a user can act on: a stable code and a
// sentence. Trying again does not mend a fault; any other error may be temporary.
package fault

import (
	"errors"
	"fmt"
	"strings"
)

// Code names a kind of fault. Programs match on it, so a code never changes.
type Code string

// Faults of a request.
const (
	InvalidURL     Code = "invalid_url"
	InvalidPath    Code = "invalid_path"
	InvalidValue   Code = "invalid_value"
	InvalidBody    Code = "invalid_body"
	LimitExceeded  Code = "limit_exceeded"
	Unauthorized   Code = "unauthorized"
	Forbidden      Code = "forbidden"
	BadSignature   Code = "invalid_signature"
	Expired        Code = "url_expired"
	NotFound       Code = "not_found"
	WrongMethod    Code = "method_not_allowed"
	NotAcceptable  Code = "not_acceptable"
	Conflict       Code = "conflict"
	KeyReused      Code = "idempotency_key_reused"
	BodyTooLarge   Code = "body_too_large"
	NotAnImage     Code = "not_an_image"
	SourceNotFound Code = "source_not_found"
	RemoteFailed   Code = "remote_fetch_failed"
	AlreadyExists  Code = "already_exists"
	InvalidTicket  Code = "invalid_ticket"
	TicketExpired  Code = "ticket_expired"
	TicketUsed     Code = "ticket_used"
	TicketInUse    Code = "ticket_in_use"
)

// Faults of a render.
const (
	SourceChanged    Code = "source_changed"
	SourceUnreadable Code = "source_unreadable"
	SourceTooLarge   Code = "source_too_large"
	Unsupported      Code = "unsupported_format"
	Damaged          Code = "damaged_source"
	PageNotFound     Code = "page_not_found"
	EmptyRegion      Code = "empty_region"
	OutputTooLarge   Code = "output_too_large"
	RenderFailed     Code = "render_failed"
	RenderCrashed    Code = "render_crashed"
	RenderTimeout    Code = "render_timeout"
	WorkerLost       Code = "worker_lost"
)

// States of the service, which unlike other faults are temporary.
const (
	Unavailable     Code = "unavailable"
	BacklogFull     Code = "backlog_full"
	TooManyRequests Code = "too_many_requests"
	StillRendering  Code = "still_rendering"
)

// Internal is a bug of Offprint's own, such as a panic.
const Internal Code = "internal_error"

// Error is a fault.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

// New makes a fault whose message PostgreSQL and JSON can hold, even if it
// quotes a file name or a decoder's output.
func New(code Code, format string, args ...any) *Error {
	const longest = 1000
	message := fmt.Sprintf(format, args...)
	if len(message) > longest {
		message = message[:longest] + "..."
	}
	message = strings.ReplaceAll(message, "\x00", "")
	message = strings.ToValidUTF8(message, "?")
	return &Error{Code: code, Message: message}
}

// As returns the fault in err's chain, or nil.
func As(err error) *Error {
	found, _ := errors.AsType[*Error](err)
	return found
}

// Is reports whether err is a fault with the given code.
func Is(err error, code Code) bool {
	found := As(err)
	return found != nil && found.Code == code
}
