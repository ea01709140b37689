// Package ingest starts the jobs that pre-render: for uploads, submissions, bucket events and backfills.
package ingest

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/nats-io/nats.go"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/ingest/admission"
	"github.com/offprint-dev/offprint/internal/source/deferred"
	"github.com/offprint-dev/offprint/internal/source/identity"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/internal/source/remote"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

const (
	// dependencyTimeout bounds one step that waits for the database or a bucket.
	dependencyTimeout = 15 * time.Second
	// eventRetryPause is how long an event that met an outage waits for its next try.
	eventRetryPause = 2 * time.Second
)

// Dependencies are what ingestion uses.
type Dependencies struct {
	Database    *pgxpool.Pool
	NATS        *nats.Conn
	Jobs        *jobs.Store
	Originals   *originals.Resolver
	Sources     storage.Bucket
	Derivatives storage.Bucket
	Identity    *identity.Guard
	Remotes     *remote.Keeper
	Gate        *admission.Gate
	Parser      dialect.Parser
	// Changed tells this process's cache at once that a source's derivatives may be gone.
	// The other replicas hear of it through the database.
	Changed func(path string)
}

// Service is safe for concurrent use.
type Service struct {
	Dependencies
	settings    config.Settings
	presets     presetStore
	backfills   backfillStore
	failures    failureStore
	uploads     uploadStore
	derivatives derivativeStore

	presetCache presetCache
}

// New makes no request.
func New(settings config.Settings, dependencies Dependencies) *Service {
	return &Service{
		Dependencies: dependencies,
		settings:     settings,
		presets:      presetStore{pool: dependencies.Database},
		presetCache:  presetCache{stale: make(chan struct{}, 1)},
		backfills:    backfillStore{pool: dependencies.Database},
		failures:     failureStore{pool: dependencies.Database},
		derivatives:  derivativeStore{pool: dependencies.Database},
		uploads:      uploadStore{pool: dependencies.Database},
	}
}

// refresh brings the database in line with the bucket, where the original may be gone.
func (s *Service) refresh(ctx context.Context, path string) error {
	defer s.Changed(path)
	_, err := s.Jobs.Refresh(ctx, path)
	if fault.Is(err, fault.SourceNotFound) {
		return nil
	}
	return err
}

// Submit starts a job for a stored or remote original. Template gives the fields that a URL does not.
func (s *Service) Submit(ctx context.Context, wanted dialect.Request, template jobs.Request) (jobs.Job, error) {
	if err := s.Gate.Admit(ctx, jobs.Batch); err != nil {
		return jobs.Job{}, err
	}
	return s.submit(ctx, wanted, template)
}

// submit is Submit for a caller that the gate has already admitted.
func (s *Service) submit(ctx context.Context, wanted dialect.Request, request jobs.Request) (jobs.Job, error) {
	if err := s.resolve(ctx, &wanted); err != nil {
		return jobs.Job{}, err
	}
	if err := s.ensureRemote(ctx, wanted.Path); err != nil {
		return jobs.Job{}, err
	}
	request.Path = wanted.Path
	request.Configs = wanted.Configs
	request.Deferred = deferred.Stored(wanted.Deferred)
	request.Warnings = wanted.Warnings
	request.SideAt1x = wanted.SideAt1x
	request.Webhook = s.settings.API.WebhookURL != ""
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	job, err := s.Jobs.Submit(ctx, request)
	if err != nil {
		return jobs.Job{}, err
	}
	isNew := job.Origin == request.Origin // An event may get the job of the upload that caused it.
	if isNew {
		slog.InfoContext(ctx, "job accepted",
			"job_id", job.ID, "source", job.Source.Path, "origin", job.Origin, "variants", job.Counts.Total)
	}
	return job, nil
}

// ensureRemote fetches or revalidates a remote original, and does nothing for any other.
// The API token counts as a signature. Without one, the remote host must be on the list.
func (s *Service) ensureRemote(ctx context.Context, path string) error {
	signed := s.settings.API.Token != ""
	return s.Remotes.Ensure(ctx, path, signed)
}

// Expand is a dry run. It looks at the store only for what the URL alone does not tell.
func (s *Service) Expand(ctx context.Context, wanted dialect.Request) (client.Expansion, error) {
	if err := s.resolve(ctx, &wanted); err != nil {
		return client.Expansion{}, err
	}
	if len(wanted.Deferred) == 0 {
		return wanted.Expansion(nil)
	}
	source, err := s.Jobs.Refresh(ctx, wanted.Path)
	if err != nil && !fault.Is(err, fault.SourceNotFound) {
		return client.Expansion{}, err
	}
	if source.Info == nil {
		return wanted.Expansion(nil)
	}
	return wanted.Expansion(new(deferred.Source(*source.Info)))
}

// resolve completes what a parser cannot know: the source's one path, the variants of a preset, and the versions of its overlays.
func (s *Service) resolve(ctx context.Context, wanted *dialect.Request) error {
	wanted.Path = s.Originals.Canonical(wanted.Path)
	if err := s.resolveSelection(ctx, wanted); err != nil {
		return err
	}
	// The versions are written into these slices, which the caller may share.
	wanted.Configs = slices.Clone(wanted.Configs)
	wanted.Deferred = slices.Clone(wanted.Deferred)
	return wanted.ResolveOverlays(func(path string) (string, error) {
		if err := s.ensureRemote(ctx, path); err != nil {
			return "", err
		}
		object, err := s.Originals.Stat(ctx, path)
		return object.Version, err
	})
}
