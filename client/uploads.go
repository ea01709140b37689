package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// UploadOptions are the choices of UploadWith. The zero value works.
type UploadOptions struct {
	// Query names variants in the native syntax, beside those of the matching presets.
	Query string
	// Wait holds the answer back until the job has ended, but no longer than this, or 2 minutes.
	Wait time.Duration
	// CreateOnly refuses to overwrite, with the code already_exists.
	// Such an upload is never retried, since the repeat of one whose answer was lost would be refused.
	CreateOnly bool
}

// typedQuery lets a query be written as people type it.
var typedQuery = strings.NewReplacer(" ", "%20", "#", "%23")

// Upload stores an original at a path, and starts a job for a native query,
// which may be empty, and for the matching presets. It is retried only if body can seek.
func (c *Client) Upload(ctx context.Context, path string, body io.Reader, query string) (Job, error) {
	return c.UploadWith(ctx, path, body, UploadOptions{Query: query})
}

// UploadWith is Upload with more choices.
func (c *Client) UploadWith(ctx context.Context, path string, body io.Reader, options UploadOptions) (Job, error) {
	var fields []string
	if query := strings.TrimPrefix(options.Query, "?"); query != "" {
		fields = append(fields, typedQuery.Replace(query))
	}
	if options.Wait > 0 {
		fields = append(fields, waitParameter(options.Wait))
	}
	return receive[Job](ctx, c, call{
		method:     http.MethodPut,
		url:        "/v1/sources" + EscapePath(path) + "?" + strings.Join(fields, "&"),
		body:       body,
		createOnly: options.CreateOnly,
		once:       options.CreateOnly,
	})
}

func waitParameter(wait time.Duration) string { return "wait=" + url.QueryEscape(wait.String()) }

// CreateTicket makes a ticket, whose URL lets a browser upload one file without the token.
func (c *Client) CreateTicket(ctx context.Context, request TicketRequest) (Ticket, error) {
	return receive[Ticket](ctx, c, withJSON(call{method: http.MethodPost, url: "/v1/uploads"}, request))
}

// UploadWithTicket sends a file to a ticket's URL, without the token. It returns the job as soon as it ends, or as it stands after wait.
// After the code ticket_used, which may also follow an answer that was lost, TicketJob returns the job that used it.
func (c *Client) UploadWithTicket(ctx context.Context, ticketURL string, body io.Reader, wait time.Duration) (Job, error) {
	return c.callTicket(ctx, call{method: http.MethodPut, url: ticketURL + "?" + waitParameter(wait), body: body})
}

// TicketJob is Job for the holder of a ticket that has been used.
func (c *Client) TicketJob(ctx context.Context, ticketURL string, wait time.Duration) (Job, error) {
	return c.callTicket(ctx, call{method: http.MethodGet, url: ticketURL + "?" + waitParameter(wait)})
}

func (c *Client) callTicket(ctx context.Context, next call) (Job, error) {
	next.anonymous = true
	job, err := receiveFromURL[Job](ctx, c, next)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		return Job{}, fmt.Errorf("call the ticket's URL: %w", withURL.Err) // The URL is a secret, and errors get logged.
	}
	return job, err
}
