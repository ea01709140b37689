// Package views turns jobs and manifests into what the API and webhooks send.
package views

import (
	"cmp"
	"context"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/delivery/naming"
	"github.com/offprint-dev/offprint/jobs"
)

// operatorURLLifetime is that of the URLs in jobs and manifests when names need a signature. A presigned download lasts as long.
const operatorURLLifetime = time.Hour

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
	return &Presenter{Domains: domains, settings: settings, presign: presign}, nil
}

// Job presents a job.
func (p *Presenter) Job(ctx context.Context, site Site, job jobs.Job) client.Job {
	site.Host = cmp.Or(job.Host, site.Host)
	shown := client.Job{
		ID:        job.ID,
		State:     client.State(job.State),
		Origin:    string(job.Origin),
		CreatedAt: job.CreatedAt.UTC(),
		Warnings:  append([]string{}, job.Warnings...), // None is sent as [], not as null.
		Counts:    client.Counts(job.Counts),
		Error:     presentFailure(job.Error),
		Manifest:  WithDensities(p.Manifest(ctx, site, job.Source, job.Variants), job.SideAt1x),
	}
	if job.FinishedAt != nil {
		shown.FinishedAt = new(job.FinishedAt.UTC())
	}
	return shown
}

// Manifest presents variants with where they are stored.
func (p *Presenter) Manifest(ctx context.Context, site Site, source jobs.Source, variants []jobs.Variant) client.Manifest {
	if p.settings.API.SignNames {
		site.Signed = true
		site.Expires = time.Now().Add(operatorURLLifetime).Unix()
	}
	manifest := p.manifest(site, source, variants)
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
	manifest := p.manifest(site, source, variants)
	if site.expiring() {
		for i := range manifest.Variants {
			manifest.Variants[i].SHA256 = "" // It would spell a name that never expires.
		}
	}
	return manifest
}

func (p *Presenter) manifest(site Site, source jobs.Source, variants []jobs.Variant) client.Manifest {
	manifest := client.Manifest{
		Source:   presentSource(source),
		Variants: make([]client.Variant, len(variants)),
	}
	for i, variant := range variants {
		manifest.Variants[i] = presentVariant(variant)
		if variant.State == jobs.Ready {
			manifest.Variants[i].URL = p.variantURL(site, source.Path, variant)
		}
	}
	manifest.Srcset, manifest.Picture = markup(manifest)
	return manifest
}

func presentSource(source jobs.Source) client.Source {
	shown := client.Source{Path: source.Path, Version: source.Version, Bytes: source.Bytes}
	if source.Info == nil {
		return shown
	}
	shown.Width = source.Info.Width
	shown.Height = source.Info.Height
	shown.Format = source.Info.Format
	shown.Frames = source.Info.Frames
	shown.Pages = source.Info.Pages
	shown.Alpha = source.Info.Alpha
	shown.ThumbHash = source.Info.ThumbHash
	shown.Color = source.Info.Color
	if found, searched := source.Info.Faces.Of(0); searched {
		faces := make([]client.Face, len(found))
		for i, face := range found {
			faces[i] = client.Face(face)
		}
		shown.Faces = &faces
	}
	return shown
}

func presentVariant(variant jobs.Variant) client.Variant {
	return client.Variant{
		Key:      variant.Key,
		Config:   variant.Config,
		State:    client.State(variant.State),
		Error:    presentFailure(variant.Error),
		Width:    variant.Width,
		Height:   variant.Height,
		Format:   variant.Format,
		Bytes:    variant.Bytes,
		SHA256:   variant.SHA256,
		Quality:  variant.Quality,
		Score:    variant.Score,
		Warnings: client.Warnings(variant.Warnings),
	}
}

func presentFailure(cause *jobs.Error) *client.Failure {
	if cause == nil {
		return nil
	}
	return &client.Failure{Code: string(cause.Code), Message: cause.Message}
}
