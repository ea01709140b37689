package apiserver

import (
	"context"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/api"
	"github.com/offprint-dev/offprint/internal/api/views"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/delivery"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/ingest"
	"github.com/offprint-dev/offprint/internal/ingest/admission"
	"github.com/offprint-dev/offprint/internal/source/remote"
	"github.com/offprint-dev/offprint/internal/upkeep/cleanup"
	"github.com/offprint-dev/offprint/internal/upkeep/webhook"
	"github.com/offprint-dev/offprint/jobs"
)

// parts are what an API process is made of.
type parts struct {
	handler *api.Server
	// loops run in the background, from when the backend is prepared until the last request has been answered.
	loops []func(context.Context)
}

// assemble builds each part from those before it. It makes no request.
func assemble(settings config.Settings, backend *connections.Backend, lifecycle api.Lifecycle, ownURL string) (parts, error) {
	presenter, err := views.New(settings, backend.Presign)
	if err != nil {
		return parts{}, err
	}
	parser := dialect.NewParser(settings.QueryLimits(), settings.OutputLimits(), settings.API.IIIFTileSize)
	gate := admission.NewGate(backend.Jobs, settings.API.MaxMisses, settings.API.MaxBacklog)
	deliveries := delivery.New(settings, delivery.Dependencies{
		Jobs:        backend.Jobs,
		Originals:   backend.Originals,
		Derivatives: backend.Derivatives,
		Gate:        gate,
	})
	remotes := remote.NewKeeper(settings.API.Remote, remote.Dependencies{
		Database:  backend.Database,
		Jobs:      backend.Jobs,
		Originals: backend.Originals,
		Changed:   deliveries.Invalidate,
	})
	ingestion := ingest.New(settings, ingest.Dependencies{
		Database:    backend.Database,
		NATS:        backend.NATS,
		Jobs:        backend.Jobs,
		Originals:   backend.Originals,
		Sources:     backend.Sources,
		Derivatives: backend.Derivatives,
		Identity:    backend.Identity,
		Remotes:     remotes,
		Gate:        gate,
		Parser:      parser,
		Changed:     deliveries.Invalidate,
	})
	tickets := ingest.NewTickets(ingestion)
	cleaner := cleanup.New(settings, cleanup.Dependencies{
		Database:    backend.Database,
		Jobs:        backend.Jobs,
		Sources:     backend.Sources,
		Derivatives: backend.Derivatives,
		Identity:    backend.Identity,
		Remotes:     remotes,
	})
	handler := api.New(settings, lifecycle, api.Dependencies{
		Parser:    parser,
		Jobs:      backend.Jobs,
		Originals: backend.Originals,
		Identity:  backend.Identity,
		Remotes:   remotes,
		Ingest:    ingestion,
		Tickets:   tickets,
		Delivery:  deliveries,
		Presenter: presenter,
		Health:    backend,
		Metrics:   backend.Metrics(),
	})

	changed := func(path string) {
		deliveries.Invalidate(path)
		mayHaveMissedChanges := path == ""
		if mayHaveMissedChanges || path == ingest.PresetsPath {
			ingestion.PresetsChanged()
		}
	}
	loops := []func(context.Context){
		func(ctx context.Context) { backend.Jobs.Listen(ctx, changed) },
		backend.Identity.Watch,
		cleaner.Run,
		ingestion.ConsumeEvents,
		ingestion.WalkBackfills,
		ingestion.ResumePurges,
		ingestion.FollowPresets,
		tickets.DeleteOld,
	}
	if settings.S3.Endpoint == "" {
		loops = append(loops, ingestion.WatchFolder)
	}
	if settings.API.WebhookURL != "" {
		sender, err := webhook.New(settings.API, backend.Jobs, func(ctx context.Context, job jobs.Job) client.Job {
			return presenter.Job(ctx, views.Site{Root: ownURL}, job)
		})
		if err != nil {
			return parts{}, err
		}
		loops = append(loops, sender.Run)
	}
	return parts{handler: handler, loops: loops}, nil
}
