package client

import (
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
)

// State is where a job, a variant or a backfill stands.
type State string

// A job is Queued, Running, and then Succeeded, Failed or Cancelled.
// A variant is Pending, and then Ready, Failed or Cancelled.
// A backfill is Running, and then Succeeded, Failed or Cancelled.
const (
	Queued    State = "queued"
	Running   State = "running"
	Succeeded State = "succeeded"
	Pending   State = "pending"
	Ready     State = "ready"
	Failed    State = "failed"
	Cancelled State = "cancelled"
)

// Job is one request for variants of one version of a source.
type Job struct {
	ID    string `json:"id"`
	State State  `json:"state"`
	// Origin is what started the job: api, event, backfill or delivery.
	Origin     string     `json:"origin"`
	CreatedAt  time.Time  `json:"created_at"`
	FinishedAt *time.Time `json:"finished_at"`
	Warnings   []string   `json:"warnings"`
	Counts     Counts     `json:"counts"`
	// Error says why the source itself could not be read.
	Error *Failure `json:"error,omitempty"`
	// PreviewURL shows the original of a job that has no variants, as in StoredSource.
	PreviewURL string `json:"preview_url,omitempty"`
	// Manifest holds the job's own variants, in expansion order. A list of jobs leaves them out.
	Manifest
}

// Ended reports whether the job has reached its last state.
func (j Job) Ended() bool { return j.FinishedAt != nil }

// Counts sums up a job's variants. Cached ones were ready at submission.
type Counts struct {
	Total  int `json:"total"`
	Ready  int `json:"ready"`
	Failed int `json:"failed"`
	Cached int `json:"cached"`
}

// Manifest is a source with variants, and the markup that shows the ready ones.
type Manifest struct {
	Source   Source    `json:"source"`
	Variants []Variant `json:"variants"`
	// Srcset maps each format to the value of a srcset attribute.
	Srcset map[string]string `json:"srcset,omitempty"`
	// Picture is a <picture> element, escaped and ready for a page.
	Picture string `json:"picture,omitempty"`
}

// Source is one version of an original. The fields after Bytes appear once a worker has read it.
type Source struct {
	Path    string `json:"path"`
	Version string `json:"version"`
	Bytes   int64  `json:"bytes"`
	Width   int    `json:"width,omitempty"`
	Height  int    `json:"height,omitempty"`
	Format  string `json:"format,omitempty"`
	Frames  int    `json:"frames,omitempty"`
	Pages   int    `json:"pages,omitempty"`
	Alpha   bool   `json:"alpha,omitempty"`
	// ThumbHash is a placeholder in base64, and Color the dominant colour as #rrggbb.
	ThumbHash string `json:"thumbhash,omitempty"`
	Color     string `json:"color,omitempty"`
	// Faces appears once a variant has asked for them. It lists the faces of the first page from left to right, and may be empty.
	Faces *[]Face `json:"faces,omitempty"`
}

// Face is the box around a face, in pixels of the upright source.
type Face struct {
	X      int `json:"x"`
	Y      int `json:"y"`
	Width  int `json:"width"`
	Height int `json:"height"`
}

// StoredSource is an original as a listing shows it.
type StoredSource struct {
	Source
	ModifiedAt time.Time `json:"modified_at"`
	// PreviewURL is a small picture of it that needs no token. It is signed, and good for at least an hour,
	// if the server has a signing key. It is empty if the server has none, and keeps /img/ closed.
	PreviewURL string `json:"preview_url,omitempty"`
}

// SourceList is one page of originals, in the byte order of their paths. NextCursor is empty on the last.
type SourceList struct {
	Sources    []StoredSource `json:"sources"`
	NextCursor string         `json:"next_cursor,omitempty"`
}

// TicketRequest says what the holder of a ticket may upload.
type TicketRequest struct {
	// Path is where the original is stored. It is not escaped.
	Path string `json:"path"`
	// Query names variants in the native syntax, beside those of the matching presets.
	Query string `json:"query,omitempty"`
	// MaxBytes limits the file. The default, and the most, is the server's own limit.
	MaxBytes int64 `json:"max_bytes,omitempty"`
	// ExpiresIn is in seconds. The default is 15 minutes, and the most is 7 days.
	ExpiresIn int64 `json:"expires_in,omitempty"`
	// CreateOnly refuses the upload if there is an original at Path by then.
	CreateOnly bool `json:"create_only,omitempty"`
}

// Ticket lets whoever has its URL upload one file, and follow that job, without the API token.
type Ticket struct {
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expires_at"`
	Path      string    `json:"path"`
	MaxBytes  int64     `json:"max_bytes"`
	Warnings  []string  `json:"warnings"`
}

// Variant is one configuration of a source. The fields after State appear once it is ready, or has failed.
type Variant struct {
	Key    string              `json:"key"`
	Config argumentlist.Config `json:"config"`
	State  State               `json:"state"`
	Width  int                 `json:"width,omitempty"`
	Height int                 `json:"height,omitempty"`
	Format argumentlist.Format `json:"format,omitempty"`
	Bytes  int64               `json:"bytes,omitempty"`
	SHA256 string              `json:"sha256,omitempty"`
	URL    string              `json:"url,omitempty"`
	// Quality and Score are what quality=auto chose and reached. Other variants have neither.
	Quality int     `json:"quality,omitempty"`
	Score   float64 `json:"score,omitempty"`
	// DownloadURL is presigned for an hour, and is there only with S3.
	DownloadURL string   `json:"download_url,omitempty"`
	Object      *Object  `json:"object,omitempty"`
	Error       *Failure `json:"error,omitempty"`
	Warnings    Warnings `json:"warnings"`
}

// Object is where a derivative is stored.
type Object struct {
	Bucket string `json:"bucket"`
	Key    string `json:"key"`
}

// Failure says why a variant or a source could not be rendered, or a backfill cannot go on. Code is stable.
type Failure struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Submission names a source and its transforms.
type Submission struct {
	// URL is an escaped path and a query, such as "/photos/a.jpg?w=400;800".
	URL string `json:"url"`
	// Dialect is imgix, riapi or iiif; the native syntax needs none.
	Dialect string `json:"dialect,omitempty"`
}

// Expansion is what a Submission would render.
type Expansion struct {
	Variants []Planned `json:"variants"`
	Warnings []string  `json:"warnings"`
}

// Planned is a variant before any job asks for it.
type Planned struct {
	Key    string              `json:"key"`
	Config argumentlist.Config `json:"config"`
}

// JobList is one page of jobs, newest first. NextCursor is empty on the last.
type JobList struct {
	Jobs       []Job  `json:"jobs"`
	NextCursor string `json:"next_cursor,omitempty"`
}

// Preset says what uploads pre-render. Match is a glob, in which ** crosses folders.
type Preset struct {
	Name    string `json:"name,omitempty"`
	Match   string `json:"match"`
	Query   string `json:"query"`
	Dialect string `json:"dialect,omitempty"`
}

// PresetList holds every preset, by name.
type PresetList struct {
	Presets []Preset `json:"presets"`
}

// EventResult says what became of each event in a notification.
type EventResult struct {
	Jobs    []Job     `json:"jobs"`
	Ignored []Ignored `json:"ignored"`
}

// Ignored is an event that started no job.
type Ignored struct {
	Path   string `json:"path,omitempty"`
	Reason string `json:"reason"`
}

// BackfillRequest names the originals to walk. Without a Query, the presets say what to render.
type BackfillRequest struct {
	Prefix  string `json:"prefix,omitempty"`
	Query   string `json:"query,omitempty"`
	Dialect string `json:"dialect,omitempty"`
}

// Backfill is a walk over originals that renders what they lack.
type Backfill struct {
	ID    string `json:"id"`
	State State  `json:"state"`
	BackfillRequest
	// Of the Scanned originals, Submitted ones got a job and Skipped ones needed none. Pending jobs have yet to end.
	Scanned    int64      `json:"scanned"`
	Submitted  int64      `json:"submitted"`
	Skipped    int64      `json:"skipped"`
	Pending    int64      `json:"pending"`
	CreatedAt  time.Time  `json:"created_at"`
	FinishedAt *time.Time `json:"finished_at"`
	// Failed counts the originals that were left without a wanted variant. BackfillFailures lists them.
	Failed int64 `json:"failed"`
	// Unreadable counts the skipped originals that the store would not hand over. The server's log names them.
	Unreadable int64 `json:"unreadable"`
	// Error says why the backfill failed or, while it runs, which outage it is waiting out.
	Error *Failure `json:"error,omitempty"`
}

// BackfillList holds the latest backfills, newest first.
type BackfillList struct {
	Backfills []Backfill `json:"backfills"`
}

// WebhookEvent is the body of a webhook.
type WebhookEvent struct {
	// Type is job.succeeded, job.failed or job.cancelled.
	Type string `json:"type"`
	// Timestamp is when the job ended.
	Timestamp time.Time `json:"timestamp"`
	Data      Job       `json:"data"`
}

// Status is a server's version and its deployment's backlog.
type Status struct {
	Version string `json:"version"`
	Lanes   []Lane `json:"lanes"`
}

// Lane counts the tasks of the interactive or the batch queue.
type Lane struct {
	Name          string  `json:"name"`
	Queued        int     `json:"queued"`
	Running       int     `json:"running"`
	OldestSeconds float64 `json:"oldest_seconds"`
}

// Problem is an error that the server answered with, as RFC 9457 lays it out. Code is stable.
type Problem struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Code   string `json:"code"`
	Detail string `json:"detail"`
}

func (p *Problem) Error() string { return p.Detail + " (" + p.Code + ")" }
