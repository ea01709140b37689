package jobs

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/fault"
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
	// OnlyIfMissing starts no job, and returns ErrNothingToDo, if the manifest has every variant.
	OnlyIfMissing bool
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
		if request.OnlyIfMissing && !slices.ContainsFunc(complete, func(v Variant) bool { return existing[v.Key].state == "" }) {
			return ErrNothingToDo
		}
		tx.insertJob(&job, request, deferred, stateOnArrival(complete, existing))
		tx.attach(ctx, &job, complete, existing, nil)
		return nil
	})
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.ConstraintName == "jobs_idempotency" {
		job, _, err = s.replay(ctx, request)
	}
	return job, err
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
		                  idempotency_key, fingerprint, webhook, webhook_due_at, finished_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, coalesce($8::text[], '{}'), $9, $10, nullif($11, ''), $12, $13,
		        CASE WHEN $13 AND $7 = 'succeeded' THEN now() END, CASE WHEN $7 = 'succeeded' THEN now() END)
		RETURNING created_at, finished_at`,
		job.ID, tx.path, job.Source.Version, job.Source.Bytes, job.Source.Info, job.Origin, state, job.Warnings, job.Host, deferred,
		request.IdempotencyKey, request.Fingerprint, request.Webhook,
	).QueryRow(func(row pgx.Row) error { return row.Scan(&job.CreatedAt, &job.FinishedAt) })
}
