package jobs

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// Request asks for variants of a source's current version.
type Request struct {
	Path     string
	Configs  []argumentlist.Config
	Deferred []Deferred
	Origin   Origin
	Warnings []string
	Host     string
	// Webhook asks for a Completion when the job ends.
	Webhook bool
	// A repeat of IdempotencyKey returns the first job, if Fingerprint is the same too.
	IdempotencyKey, Fingerprint string
	// OnlyIfMissing starts no job, and returns ErrNothingToDo, if every variant is ready or on its way.
	// Those that only deliveries had asked for are kept from then on, as they would be by a job.
	OnlyIfMissing bool
	// Upload marks the job of the request that stored the original.
	Upload bool
	// UnlessUploaded returns the job of this version's recent upload, and starts none, if no variant is new.
	UnlessUploaded bool
}

// ErrNothingToDo answers a Request with OnlyIfMissing.
var ErrNothingToDo = errors.New("every variant is ready or on its way")

// Submit commits a job. From then on it will end, whatever happens to the queue.
func (s *Store) Submit(ctx context.Context, request Request) (Job, error) {
	if job, found, err := s.replay(ctx, request); found || err != nil {
		return job, err
	}
	object, err := s.options.Stat(ctx, request.Path)
	if err != nil {
		return Job{}, err
	}
	job := Job{ID: uuid.Must(uuid.NewV7()).String(), Origin: request.Origin, Warnings: request.Warnings, Host: request.Host}
	var nothingToDo bool
	var uploadJobID string
	err = s.withPath(ctx, request.Path, func(tx *pathTx) error {
		known := tx.queueSource()
		wanted := variantsOf(request.Path, request.Configs)
		existing := tx.queueExisting(keysOf(wanted))
		if err := tx.flush(ctx); err != nil {
			return err
		}
		if job.Source, err = s.adopt(ctx, tx, known, object); err != nil {
			return err
		}
		complete, deferred, err := s.complete(request, job.Source)
		if err != nil {
			return err
		}
		if len(complete) != len(wanted) || job.Source.Version != known.Version {
			existing = tx.queueExisting(keysOf(complete))
			if err := tx.flush(ctx); err != nil {
				return err
			}
		}
		// Variants that are still deferred have no rows yet, so only a job makes sure of them.
		if request.OnlyIfMissing && len(deferred) == 0 && allReadyOrPending(complete, existing) {
			nothingToDo = true
			tx.pin(complete, existing)
			return nil
		}
		if request.UnlessUploaded && allPinned(complete, existing) {
			uploadJobID, err = tx.findUploadJob(ctx, job.Source.Version)
			if err != nil || uploadJobID != "" {
				return err
			}
		}
		tx.insertJob(&job, request, deferred, stateOnArrival(complete, existing))
		tx.attach(ctx, &job, complete, existing, nil)
		return nil
	})
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.ConstraintName == "jobs_idempotency" {
		job, _, err = s.replay(ctx, request)
	}
	switch {
	case err != nil:
		return Job{}, err
	case nothingToDo:
		return Job{}, ErrNothingToDo
	case uploadJobID != "":
		return s.Get(ctx, uploadJobID)
	}
	return job, nil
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

// findUploadJob returns the id of the job that came with this version's upload, or "".
func (tx *pathTx) findUploadJob(ctx context.Context, version string) (string, error) {
	var ids []string
	collect(tx.Queue(selectUploadJob, tx.path, version), &ids, pgx.RowTo[string])
	if err := tx.flush(ctx); err != nil {
		return "", fmt.Errorf("look for the upload's job: %w", err)
	}
	if len(ids) == 0 {
		return "", nil
	}
	return ids[0], nil
}

func (s *Store) replay(ctx context.Context, request Request) (job Job, found bool, err error) {
	if request.IdempotencyKey == "" {
		return Job{}, false, nil
	}
	var id, fingerprint string
	err = s.pool.QueryRow(ctx, `SELECT id, fingerprint FROM jobs WHERE idempotency_key = $1`, request.IdempotencyKey).Scan(&id, &fingerprint)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return Job{}, false, nil
	case err != nil:
		return Job{}, false, err
	case fingerprint != request.Fingerprint:
		return Job{}, true, fault.New(fault.KeyReused, "Idempotency-Key: it started job %s for a different request; use a new key", id)
	}
	job, err = s.Get(ctx, id)
	return job, true, err
}

// complete returns all that the job waits for, probes included, and what it must still defer.
func (s *Store) complete(request Request, source Source) ([]Variant, []Deferred, error) {
	configs, deferred := request.Configs, request.Deferred
	if source.Info != nil {
		named, err := s.expand(deferred, *source.Info)
		if err != nil {
			return nil, nil, err
		}
		configs, deferred = slices.Concat(configs, named), nil
	}
	wanted := variantsOf(source.Path, configs)
	switch bare := len(wanted) == 0; {
	case source.Info == nil && (len(deferred) > 0 || bare && request.Origin == FromDelivery):
		wanted = append(wanted, Variant{Key: probeKey(headerProbe, source.Path)})
	case bare && request.Origin != FromDelivery && (source.Info == nil || source.Info.ThumbHash == ""):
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

func (tx *pathTx) insertJob(job *Job, request Request, deferred []Deferred, state State) {
	job.State = state
	tx.Queue(`
		INSERT INTO jobs (id, path, version, bytes, info, origin, state, warnings, host, deferred,
		                  idempotency_key, fingerprint, webhook, upload, webhook_due_at, finished_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, coalesce($8::text[], '{}'), $9, $10, nullif($11, ''), $12, $13, $14,
		        CASE WHEN $13 AND $7 = 'succeeded' THEN now() END, CASE WHEN $7 = 'succeeded' THEN now() END)
		RETURNING created_at, finished_at`,
		job.ID, tx.path, job.Source.Version, job.Source.Bytes, job.Source.Info, job.Origin, state, job.Warnings, job.Host, deferred,
		request.IdempotencyKey, request.Fingerprint, request.Webhook, request.Upload,
	).QueryRow(func(row pgx.Row) error { return row.Scan(&job.CreatedAt, &job.FinishedAt) })
}
