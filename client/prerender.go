package client

import (
	"context"
	"net/http"
	"net/url"
)

// SavedPreset is a preset that has just been stored, with what the server makes of its pattern.
type SavedPreset struct {
	Preset
	// Warnings name likely mistakes, such as a pattern that never looks below a folder.
	Warnings []string `json:"warnings"`
	// Matches is missing if the store could not be listed.
	Matches *PresetMatches `json:"matches,omitempty"`
}

// PresetMatches counts the stored originals that a pattern matches.
type PresetMatches struct {
	Count int `json:"count"`
	// Complete is false if the store is too large or too slow to count them all.
	Complete bool `json:"complete"`
}

// BackfillFailure is an original that a backfill has left without a wanted variant.
type BackfillFailure struct {
	Path string `json:"path"`
	// JobID is empty if no job could be started.
	JobID string `json:"job_id,omitempty"`
	// Error is the first cause. The job has that of each variant.
	Error Failure `json:"error"`
}

// BackfillFailureList is one page of failures, by path. NextCursor is empty on the last.
type BackfillFailureList struct {
	Failures   []BackfillFailure `json:"failures"`
	NextCursor string            `json:"next_cursor,omitempty"`
}

// SavePreset is SetPreset for a caller that wants the warnings, and the number of originals that the preset matches.
func (c *Client) SavePreset(ctx context.Context, preset Preset) (SavedPreset, error) {
	next := call{method: http.MethodPut, url: "/v1/presets/" + url.PathEscape(preset.Name)}
	return receive[SavedPreset](ctx, c, withJSON(next, preset))
}

// BackfillFailures returns one page of a backfill's failures. The cursor is empty, or the NextCursor of the page before.
func (c *Client) BackfillFailures(ctx context.Context, id, cursor string) (BackfillFailureList, error) {
	return get[BackfillFailureList](ctx, c, "/v1/backfills/"+url.PathEscape(id)+"/failures?cursor="+url.QueryEscape(cursor))
}
