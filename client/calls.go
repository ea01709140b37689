package client

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"
)

func get[T any](ctx context.Context, c *Client, target string) (T, error) {
	return receive[T](ctx, c, call{method: http.MethodGet, url: target})
}

func (c *Client) delete(ctx context.Context, target string) error {
	_, err := receive[struct{}](ctx, c, call{method: http.MethodDelete, url: target})
	return err
}

// Submit starts a job for a stored original. Its retries share an idempotency key, so they start one job.
func (c *Client) Submit(ctx context.Context, submission Submission) (Job, error) {
	next := call{method: http.MethodPost, url: "/v1/jobs", idempotencyKey: rand.Text()}
	return receive[Job](ctx, c, withJSON(next, submission))
}

// Expand returns what Submit would render.
func (c *Client) Expand(ctx context.Context, submission Submission) (Expansion, error) {
	next := call{method: http.MethodPost, url: "/v1/expand"}
	return receive[Expansion](ctx, c, withJSON(next, submission))
}

// Job returns a job as soon as it ends, or as it stands after wait.
func (c *Client) Job(ctx context.Context, id string, wait time.Duration) (Job, error) {
	return get[Job](ctx, c, "/v1/jobs/"+url.PathEscape(id)+"?"+waitParameter(wait))
}

// Wait returns a job once it has ended. A failed job is no error: look at its State.
func (c *Client) Wait(ctx context.Context, id string) (Job, error) {
	for {
		job, err := c.Job(ctx, id, 30*time.Second)
		if err != nil || job.Ended() {
			return job, err
		}
	}
}

// JobFilter selects jobs. Cursor is the NextCursor of the page before.
type JobFilter struct {
	State  State
	Source string
	Cursor string
	Limit  int
}

// Jobs returns one page of jobs.
func (c *Client) Jobs(ctx context.Context, filter JobFilter) (JobList, error) {
	query := url.Values{"state": {string(filter.State)}, "source": {filter.Source}, "cursor": {filter.Cursor}}
	if filter.Limit != 0 {
		query.Set("limit", strconv.Itoa(filter.Limit))
	}
	return get[JobList](ctx, c, "/v1/jobs?"+query.Encode())
}

// Cancel ends a job that is queued or running.
func (c *Client) Cancel(ctx context.Context, id string) (Job, error) {
	return receive[Job](ctx, c, call{method: http.MethodPost, url: "/v1/jobs/" + url.PathEscape(id) + "/cancel"})
}

// Retry queues a job's failed and cancelled variants again.
func (c *Client) Retry(ctx context.Context, id string) (Job, error) {
	return receive[Job](ctx, c, call{method: http.MethodPost, url: "/v1/jobs/" + url.PathEscape(id) + "/retry"})
}

// Manifest returns the current version of an original, with all its variants.
func (c *Client) Manifest(ctx context.Context, path string) (Manifest, error) {
	return get[Manifest](ctx, c, "/v1/sources"+EscapePath(path))
}

// Delete removes an original and its derivatives.
func (c *Client) Delete(ctx context.Context, path string) error {
	return c.delete(ctx, "/v1/sources"+EscapePath(path))
}

// Purge removes the derivatives of one original.
func (c *Client) Purge(ctx context.Context, path string) error {
	return c.delete(ctx, "/v1/derivatives"+EscapePath(path))
}

// PurgePrefix removes the derivatives of every original whose path starts with prefix. "/" means all.
func (c *Client) PurgePrefix(ctx context.Context, prefix string) error {
	return c.delete(ctx, "/v1/derivatives?prefix="+url.QueryEscape(prefix))
}

// SetPreset creates or replaces the preset of that name.
func (c *Client) SetPreset(ctx context.Context, preset Preset) (Preset, error) {
	next := call{method: http.MethodPut, url: "/v1/presets/" + url.PathEscape(preset.Name)}
	return receive[Preset](ctx, c, withJSON(next, preset))
}

// Presets returns every preset.
func (c *Client) Presets(ctx context.Context) ([]Preset, error) {
	list, err := get[PresetList](ctx, c, "/v1/presets")
	return list.Presets, err
}

// DeletePreset succeeds if the preset is already gone.
func (c *Client) DeletePreset(ctx context.Context, name string) error {
	return c.delete(ctx, "/v1/presets/"+url.PathEscape(name))
}

// StartBackfill starts a walk over stored originals. It is never retried.
func (c *Client) StartBackfill(ctx context.Context, request BackfillRequest) (Backfill, error) {
	next := call{method: http.MethodPost, url: "/v1/backfills", once: true}
	return receive[Backfill](ctx, c, withJSON(next, request))
}

// Backfill returns a backfill's progress.
func (c *Client) Backfill(ctx context.Context, id string) (Backfill, error) {
	return get[Backfill](ctx, c, "/v1/backfills/"+url.PathEscape(id))
}

// CancelBackfill stops the walk. The jobs that it has started go on.
func (c *Client) CancelBackfill(ctx context.Context, id string) (Backfill, error) {
	return receive[Backfill](ctx, c, call{method: http.MethodPost, url: "/v1/backfills/" + url.PathEscape(id) + "/cancel"})
}

// Status returns the backlog.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return get[Status](ctx, c, "/v1/status")
}

// Download writes a ready variant, and returns an error if its bytes do not match its hash.
func (c *Client) Download(ctx context.Context, variant Variant, to io.Writer) error {
	if variant.State != Ready {
		return fmt.Errorf("variant %s is %s, not ready", variant.Key, variant.State)
	}
	response, err := c.send(ctx, call{method: http.MethodGet, url: variant.URL, anonymous: true})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	hash := sha256.New()
	if _, err := io.Copy(io.MultiWriter(to, hash), response.Body); err != nil {
		return err
	}
	if hex.EncodeToString(hash.Sum(nil)) != variant.SHA256 {
		return fmt.Errorf("variant %s does not match its hash; its original may have been replaced", variant.Key)
	}
	return nil
}
