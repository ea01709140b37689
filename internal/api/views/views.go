// Package views turns jobs and manifests into what the API and webhooks send.
package views

import (
	"cmp"
	"context"
	"strings"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/delivery/naming"
	"github.com/offprint-dev/offprint/jobs"
)

// Presenter knows where derivatives are served from.
type Presenter struct {
	Domains  naming.Domains
	settings config.Settings
	presign  func(ctx context.Context, object string) string
}

// New returns an error if the domain sets cannot be read.
func New(settings config.Settings, presign func(context.Context, string) string) (*Presenter, error) {
	domains, err := naming.ParseDomains(settings.API.DomainSets, settings.API.DomainShards)
	if err != nil {
		return nil, config.Errorf("domain-sets", "%w", err)
	}
	return &Presenter{domains, settings, presign}, nil
}

// Site is how a client reached the API.
type Site struct {
	Host   string // picks a domain set
	Images string // the URL of /img, as the client sees it
}

func (p *Presenter) url(site Site, path string, v jobs.Variant) string {
	if bucket := p.settings.API.BucketURL; bucket != "" {
		return strings.TrimSuffix(bucket, "/") + client.EscapePath(v.Object)
	}
	name := naming.New(path, v.Config, v.SHA256, v.Format).String()
	if base := cmp.Or(p.Domains.Base(site.Host, name), p.settings.API.CDNURL); base != "" {
		return strings.TrimSuffix(base, "/") + "/img" + name
	}
	return site.Images + name
}

// Job presents a job.
func (p *Presenter) Job(ctx context.Context, site Site, job jobs.Job) client.Job {
	site.Host = cmp.Or(job.Host, site.Host)
	shown := client.Job{
		ID: job.ID, State: client.State(job.State), Origin: string(job.Origin), CreatedAt: job.CreatedAt.UTC(),
		Warnings: append([]string{}, job.Warnings...), Counts: client.Counts(job.Counts), Error: failure(job.Error),
		Manifest: p.Manifest(ctx, site, job.Source, job.Variants),
	}
	if job.FinishedAt != nil {
		shown.FinishedAt = new(job.FinishedAt.UTC())
	}
	return shown
}

// Manifest presents variants with where they are stored.
func (p *Presenter) Manifest(ctx context.Context, site Site, source jobs.Source, variants []jobs.Variant) client.Manifest {
	manifest := p.PublicManifest(site, source, variants)
	for i, v := range variants {
		if v.State == jobs.Ready {
			manifest.Variants[i].Object = &client.Object{Bucket: p.settings.DerivativeBucket, Key: v.Object}
			manifest.Variants[i].DownloadURL = p.presign(ctx, v.Object)
		}
	}
	return manifest
}

// PublicManifest is Manifest for a caller without the API token.
func (p *Presenter) PublicManifest(site Site, source jobs.Source, variants []jobs.Variant) client.Manifest {
	manifest := client.Manifest{
		Source:   client.Source{Path: source.Path, Version: source.Version, Bytes: source.Bytes},
		Variants: make([]client.Variant, len(variants)),
	}
	if info, shown := source.Info, &manifest.Source; info != nil {
		shown.Width, shown.Height, shown.Format, shown.Frames, shown.Pages = info.Width, info.Height, info.Format, info.Frames, info.Pages
		shown.Alpha, shown.ThumbHash, shown.Color = info.Alpha, info.ThumbHash, info.Color
	}
	for i, v := range variants {
		manifest.Variants[i] = client.Variant{
			Key: v.Key, Config: v.Config, State: client.State(v.State), Error: failure(v.Error),
			Width: v.Width, Height: v.Height, Format: v.Format, Bytes: v.Bytes, SHA256: v.SHA256,
		}
		if v.State == jobs.Ready {
			manifest.Variants[i].URL = p.url(site, source.Path, v)
		}
	}
	manifest.Srcset, manifest.Picture = markup(manifest)
	return manifest
}

func failure(cause *jobs.Error) *client.Failure {
	if cause == nil {
		return nil
	}
	return &client.Failure{Code: string(cause.Code), Message: cause.Message}
}
