package jobs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/storage"
)

// Request asks for variants of a source's current version.
type Request struct {
	Path     string
	Configs  []argumentlist.Config
	Deferred []Deferred
	Origin   Origin
	Warnings []string
	Host     string
	// SideAt1x is kept for the job's srcset; see Job.
	SideAt1x int
	// Webhook asks for a Completion when the job ends.
	Webhook bool
	// A repeat of IdempotencyKey returns the first job, if Fingerprint is the same too.
	IdempotencyKey string
	Fingerprint    string
	// OnlyIfMissing starts no job, and returns ErrNothingToDo, if every variant is ready or on its way.
	// Those that only deliveries had asked for are kept from then on, as they would be by a job.
	OnlyIfMissing bool
	// Upload marks the job of the request that stored the original.
	Upload bool
	// UnlessUploaded returns the job of this version's recent upload, and starts none, if no variant is new.
	UnlessUploaded bool
	// Wait is how long a delivery waits for the job. What it has started moves to the batch lane after that. The default is 30 s.
	Wait time.Duration
}

// ErrNothingToDo answers a Request with OnlyIfMissing.
var ErrNothingToDo = errors.New("every variant is ready or on its way")

// Submit commits a job. From then on it will end, whatever happens to the queue.
func (s *Store) Submit(ctx context.Context, request Request) (Job, error) {
	earlier, found, err := s.replay(ctx, request)
	if err != nil {
		return Job{}, err
	}
	if found {
		return earlier, nil
	}
	object, err := s.options.Stat(ctx, request.Path)
	if err != nil {
		return Job{}, err
	}

	var stored storedState
	var result submission
	err = s.commit(ctx, change{
		path: request.Path,
		read: func(tx *pathTx) { tx.fillStateOnFlush(&stored, variantsOf(request.Path, request.Configs)) },
		write: func(tx *pathTx) (err error) {
			result, err = s.submitUnderLock(ctx, tx, request, object, stored)
			return err
		},
	})
	if isDuplicateIdempotencyKey(err) {
		// A request with the same key has committed since the look above.
		earlier, _, err := s.replay(ctx, request)
		return earlier, err
	}
	if err != nil {
		return Job{}, err
	}
	if result.nothingToDo {
		return Job{}, ErrNothingToDo
	}
	if result.uploadJobID != "" {
		return s.Get(ctx, result.uploadJobID)
	}
	return *result.newJob, nil
}

// A submission is what came of a request. Exactly one field is set.
type submission struct {
	newJob      *Job   // the commit fills in its CreatedAt and FinishedAt
	uploadJobID string // an earlier job that answers the request
	nothingToDo bool
}

// storedState is what the database has of a source, and of the variants that a request names outright.
type storedState struct {
	source    Source
	requested []Variant
	existing  map[string]manifestRow
}

func (tx *pathTx) fillStateOnFlush(stored *storedState, requested []Variant) {
	*stored = storedState{requested: requested, existing: map[string]manifestRow{}}
	tx.fillSourceOnFlush(&stored.source)
	tx.fillExistingOnFlush(stored.existing, keysOf(requested))
}

func (s *Store) submitUnderLock(
	ctx context.Context, tx *pathTx, request Request, object storage.Info, stored storedState,
) (submission, error) {
	if tx.inGroup() && len(request.Deferred) > 0 {
		return submission{}, errAlone // Naming these may take long, and is the caller's code.
	}
	known, existing := stored.source, stored.existing
	source, err := s.adopt(ctx, tx, known, object)
	if err != nil {
		return submission{}, err
	}
	wanted, deferred, err := s.planVariants(request, source)
	if err != nil {
		return submission{}, err
	}
	// The first read is out of date if the plan has added variants, or a new version has emptied the manifest.
	// A source that had no row has no manifest to read.
	isOutOfDate := len(wanted) != len(stored.requested) || source.Version != known.Version
	if isOutOfDate && known.Version != "" {
		existing, err = tx.readExisting(ctx, keysOf(wanted))
		if err != nil {
			return submission{}, err
		}
	}

	// Variants that are still deferred have no rows yet, so only a job makes sure of them.
	if request.OnlyIfMissing && len(deferred) == 0 && allReadyOrPending(wanted, existing) {
		tx.pin(wanted, existing)
		return submission{nothingToDo: true}, nil
	}
	if request.UnlessUploaded && allPinned(wanted, existing) {
		id, err := tx.readUploadJobID(ctx, source.Version)
		if err != nil {
			return submission{}, err
		}
		if id != "" {
			return submission{uploadJobID: id}, nil
		}
	}

	job := &Job{
		ID:       uuid.Must(uuid.NewV7()).String(),
		State:    stateOnArrival(wanted, existing),
		Origin:   request.Origin,
		Source:   source,
		Warnings: request.Warnings,
		Host:     request.Host,
		SideAt1x: request.SideAt1x,
	}
	tx.wait = request.Wait
	tx.insertJob(job, request, deferred)
	tx.attach(ctx, job, wanted, existing, nil)
	return submission{newJob: job}, nil
}

func isDuplicateIdempotencyKey(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.ConstraintName == "jobs_idempotency"
}

func allReadyOrPending(wanted []Variant, existing map[string]manifestRow) bool {
	for _, v := range wanted {
		if state := existing[v.Key].state; state != Ready && state != Pending {
			return false
		}
	}
	return true
}

// allPinned reports whether a job has asked for each variant already, whatever came of it.
func allPinned(wanted []Variant, existing map[string]manifestRow) bool {
	for _, v := range wanted {
		if row, found := existing[v.Key]; !found || row.onDemand {
			return false
		}
	}
	return true
}

// An event may be held up for hours. One that comes later than a day is taken for a new write of the same bytes.
const selectUploadJob = `
	SELECT id::text FROM jobs
	WHERE path = $1 AND version = $2 AND upload AND created_at > now() - interval '1 day'
	ORDER BY created_at DESC LIMIT 1`

// readUploadJobID returns the id of the job that came with this version's upload, or "".
func (tx *pathTx) readUploadJobID(ctx context.Context, version string) (string, error) {
	ids, err := readRows(ctx, tx, pgx.RowTo[string], selectUploadJob, tx.path, version)
	if err != nil {
		return "", fmt.Errorf("look for the upload's job: %w", err)
	}
	if len(ids) == 0 {
		return "", nil
	}
	return ids[0], nil
}

const selectJobByIdempotencyKey = `SELECT id, fingerprint FROM jobs WHERE idempotency_key = $1`

// replay returns the job that the request's idempotency key has started already, if there is one.
func (s *Store) replay(ctx context.Context, request Request) (job Job, found bool, err error) {
	if request.IdempotencyKey == "" {
		return Job{}, false, nil
	}
	var id, fingerprint string
	err = s.pool.QueryRow(ctx, selectJobByIdempotencyKey, request.IdempotencyKey).Scan(&id, &fingerprint)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return Job{}, false, nil
	case err != nil:
		return Job{}, false, fmt.Errorf("look the idempotency key up: %w", err)
	case fingerprint != request.Fingerprint:
		return Job{}, true, fault.New(fault.KeyReused, "Idempotency-Key: it started job %s for a different request; use a new key", id)
	}
	job, err = s.Get(ctx, id)
	return job, true, err
}

// planVariants returns all that the job waits for, probes included, and what it must still defer.
func (s *Store) planVariants(request Request, source Source) ([]Variant, []Deferred, error) {
	configs := request.Configs
	deferred := request.Deferred
	if source.Info != nil {
		named, err := s.expand(deferred, *source.Info)
		if err != nil {
			return nil, nil, err
		}
		configs = slices.Concat(configs, named)
		deferred = nil
	}
	wanted := variantsOf(source.Path, configs)

	// A request without variants asks about the source itself: a delivery for its header, any other for its summary.
	asksForHeader := len(wanted) == 0 && request.Origin == FromDelivery
	asksForSummary := len(wanted) == 0 && request.Origin != FromDelivery
	needsHeader := asksForHeader || len(deferred) > 0
	hasHeader := source.Info != nil
	hasSummary := hasHeader && source.Info.ThumbHash != ""
	switch {
	case needsHeader && !hasHeader:
		wanted = append(wanted, Variant{Key: probeKey(headerProbe, source.Path)})
	case asksForSummary && !hasSummary:
		wanted = append(wanted, Variant{Key: probeKey(summaryProbe, source.Path)})
	}
	return wanted, deferred, nil
}

func (s *Store) expand(deferred []Deferred, info SourceInfo) ([]argumentlist.Config, error) {
	var configs []argumentlist.Config
	for _, d := range deferred {
		named, err := s.options.Expand(d, info)
		if err != nil {
			return nil, err
		}
		configs = append(configs, named...)
	}
	return configs, nil
}

// variantsOf keys the configs, and keeps the first of equal ones.
func variantsOf(path string, configs []argumentlist.Config) []Variant {
	var variants []Variant
	seen := map[string]bool{}
	for _, config := range configs {
		if key := config.Key(path); !seen[key] {
			seen[key] = true
			variants = append(variants, Variant{Key: key, Config: config})
		}
	}
	return variants
}

func keysOf(variants []Variant) []string {
	keys := make([]string, len(variants))
	for i, v := range variants {
		keys[i] = v.Key
	}
	return keys
}

func stateOnArrival(wanted []Variant, existing map[string]manifestRow) State {
	state := Succeeded
	for _, v := range wanted {
		if existing[v.Key].running {
			return Running
		}
		if existing[v.Key].state != Ready {
			state = Queued
		}
	}
	return state
}

const insertJob = `
	INSERT INTO jobs (id, path, version, bytes, info, origin, state, warnings, host, deferred,
	                  idempotency_key, fingerprint, webhook, upload, side_at_1x, webhook_due_at, finished_at)
	VALUES ($1, $2, $3, $4, $5, $6, $7, coalesce($8::text[], '{}'), $9, $10, nullif($11, ''), $12, $13, $14, $15,
	        CASE WHEN $13 AND $7 = 'succeeded' THEN now() END, CASE WHEN $7 = 'succeeded' THEN now() END)
	RETURNING created_at, finished_at`

// insertJob queues the row of a job. The next flush fills in its CreatedAt and FinishedAt.
func (tx *pathTx) insertJob(job *Job, request Request, deferred []Deferred) {
	tx.Queue(insertJob,
		job.ID, tx.path, job.Source.Version, job.Source.Bytes, job.Source.Info, job.Origin, job.State, job.Warnings, job.Host, deferred,
		request.IdempotencyKey, request.Fingerprint, request.Webhook, request.Upload, job.SideAt1x,
	).QueryRow(func(row pgx.Row) error { return row.Scan(&job.CreatedAt, &job.FinishedAt) })
}
