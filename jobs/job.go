// Package jobs keeps jobs, tasks and manifests in PostgreSQL, and hands task
// ids to workers through JetStream. PostgreSQL decides: a message is only a
// hint that a task is waiting, and losing every message loses no job.
//
// A source is one version of an original, and a variant is one image made from it. The manifest
// is the set of a source's variants. A job is a request that waits for variants; several jobs may wait for
// the same one. A task is a batch of variants that one worker renders, and a ticket is the message that names it.
//
// Work goes through Submit, Queue.Next, Claim, Record and Finish, in that order. A worker holds its task on a
// lease, and each claim raises the task's attempt number. Reports with an older number are refused: they are fenced.
package jobs

import (
	"strings"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// State is where a job or a variant stands.
type State string

// A job is Queued, Running, and then Succeeded, Failed or Cancelled.
// A variant is Pending, and then Ready, Failed or Cancelled.
const (
	Queued    State = "queued"
	Running   State = "running"
	Succeeded State = "succeeded"
	Pending   State = "pending"
	Ready     State = "ready"
	Failed    State = "failed"
	Cancelled State = "cancelled"
)

// Origin says what started a job.
type Origin string

// The origins. A delivery has a caller waiting, so it takes the interactive lane.
const (
	FromAPI      Origin = "api"
	FromEvent    Origin = "event"
	FromBackfill Origin = "backfill"
	FromDelivery Origin = "delivery"
)

// Lane is one of the two queues.
type Lane string

// The lanes.
const (
	Interactive Lane = "interactive"
	Batch       Lane = "batch"
)

var lanes = []Lane{Interactive, Batch}

func (o Origin) lane() Lane {
	if o == FromDelivery {
		return Interactive
	}
	return Batch
}

// Error is a failure with a stable code, which trying again does not mend.
type Error = fault.Error

// Job is one request for variants of one version of a source.
type Job struct {
	ID         string
	State      State
	Origin     Origin
	CreatedAt  time.Time
	FinishedAt *time.Time
	Warnings   []string
	Host       string // of the URL that was submitted, if it was absolute
	SideAt1x   int    // the width, or else the height, that a list of dpr multiplied; zero without one. List leaves it out.
	Source     Source
	Counts     Counts
	Variants   []Variant // in expansion order; List leaves them out
	Error      *Error    // why the source itself could not be read
}

// Counts sums up a job's variants. Cached ones were ready at submission.
type Counts struct {
	Total  int
	Ready  int
	Failed int
	Cached int
}

// Source is one version of an original.
type Source struct {
	Path    string
	Version string
	Bytes   int64
	Info    *SourceInfo // nil until a worker has read it

	missing bool // it was found missing, and has not been seen since
}

// SourceInfo is what a worker has learnt of a source. The sides are the upright ones.
type SourceInfo struct {
	Width     int    `json:"width"`
	Height    int    `json:"height"`
	Format    string `json:"format"`
	Frames    int    `json:"frames"`
	Pages     int    `json:"pages"`
	Alpha     bool   `json:"alpha"`
	ThumbHash string `json:"thumbhash,omitempty"`
	Color     string `json:"color,omitempty"`
	// Faces is nil until a variant has asked for them. It is a pointer so that descriptions can be compared.
	Faces *Faces `json:"faces,omitempty"`
}

// Variant is one configuration of a source.
type Variant struct {
	Key    string
	Config argumentlist.Config
	State  State
	Outcome
}

// Outcome is the stored object of a ready variant, or the error of a failed one.
type Outcome struct {
	Width  int                 `json:"width,omitempty"`
	Height int                 `json:"height,omitempty"`
	Format argumentlist.Format `json:"format,omitempty"`
	Bytes  int64               `json:"bytes,omitempty"`
	SHA256 string              `json:"sha256,omitempty"`
	Object string              `json:"object,omitempty"`
	Error  *Error              `json:"error,omitempty"`
	// Quality and Score are what quality=auto chose and reached.
	Quality int     `json:"quality,omitempty"`
	Score   float64 `json:"score,omitempty"`
	// Warnings has a line for each thing that was dropped or approximated. It is no slice, so that outcomes can be compared.
	Warnings string `json:"warnings,omitempty"`
}

func (o Outcome) state() State {
	if o.Error != nil {
		return Failed
	}
	return Ready
}

// Deferred stands for variants that cannot be named before the source's
// dimensions are known, such as the tiles of a pyramid. Options.Expand names them.
type Deferred struct {
	Rule   string              `json:"rule"`
	Config argumentlist.Config `json:"config"`
}

// A probe asks for facts about a source rather than an image. It is queued,
// shared, fenced and cancelled as a variant is, under a key that no Config has.
const (
	headerProbe  = "header:"
	summaryProbe = "summary:"
	refusal      = "refusal:" // never queued: it holds the error of a Deferred that does not fit its source
)

func probeKey(kind, path string) string { return kind + argumentlist.Config{}.Key(path) }

func isProbe(key string) bool { return strings.Contains(key, ":") }

// add sorts a row of the job into its variants or, for a probe, its error.
func (j *Job) add(v Variant, cached bool) {
	if isProbe(v.Key) {
		if v.Error != nil {
			j.Error = v.Error
		}
		return
	}
	j.Variants = append(j.Variants, v)
	j.Counts.Total++
	if cached {
		j.Counts.Cached++
	}
	switch v.State {
	case Ready:
		j.Counts.Ready++
	case Failed:
		j.Counts.Failed++
	}
}
