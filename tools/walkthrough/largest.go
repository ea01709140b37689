package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/offprint-dev/offprint/client"
)

// A trial is one job. Its variants may be refused for want of memory, unless it mustRender.
type trial struct {
	source     string
	query      string
	mustRender bool
}

const ladder = "w=400;1600&format=jpg"

// The sizes come in pairs: the largest that the default settings allow, and one that only just fits into 1 GiB.
var trials = []trial{
	{source: "baseline-300.jpg", query: ladder, mustRender: true},
	{source: "progressive-300.jpg", query: ladder},
	{source: "progressive-100.jpg", query: ladder, mustRender: true},
	{source: "alpha-300.png", query: "w=400;1600&format=webp", mustRender: true},
	{source: "photo-256.webp", query: ladder},
	{source: "photo-50.webp", query: ladder, mustRender: true},
	{source: "photo-192.avif", query: ladder},
	{source: "photo-40.avif", query: ladder, mustRender: true},
	{source: "tiled-300.tif", query: ladder},
	{source: "plain-90.tif", query: ladder, mustRender: true},
	{source: "frames-300.gif", query: "w=570&format=gif;webp"},
	{source: "frames-300.gif", query: "w=250&format=gif;webp", mustRender: true},
	{source: "baseline-300.jpg", query: "w=11500&format=jpg;png;webp;avif;tiff"},
	{source: "noise-24.png", query: "w=5700&format=tiff;webp"},
	{source: "noise-24.png", query: "w=3200;3300;3400&format=tiff;png", mustRender: true},
	{source: "noise-24.png", query: "w=5700&format=jpg", mustRender: true},
	{source: "noise-24.png", query: "w=2800&format=avif;webp", mustRender: true},
	{source: "baseline-300.jpg", query: "w=400&mark=largest/progressive-300.jpg"},
}

// renderLargest submits all the trials at once, so that they compete for the worker's memory.
func (f fleet) renderLargest(ctx context.Context) error {
	for _, source := range largeSources {
		file, err := source.file(ctx)
		if err != nil {
			return fmt.Errorf("make %s: %w", source.name, err)
		}
		if _, err := f.store.FPutObject(ctx, sourceBucket, "largest/"+source.name, file, minio.PutObjectOptions{}); err != nil {
			return fmt.Errorf("put %s into the bucket: %w", source.name, err)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Minute)
	defer cancel()
	ids := make([]string, len(trials))
	for i, trial := range trials {
		job, err := f.api.Submit(ctx, client.Submission{URL: "largest/" + trial.source + "?" + trial.query})
		if err != nil {
			return fmt.Errorf("submit %s: %w", trial.source, err)
		}
		ids[i] = job.ID
	}
	var failures []error
	for i, trial := range trials {
		job, err := f.api.Wait(ctx, ids[i])
		if err != nil {
			return fmt.Errorf("wait for %s: %w", trial.source, err)
		}
		failures = append(failures, trial.check(job))
	}
	return errors.Join(failures...)
}

func (t trial) check(job client.Job) error {
	fmt.Printf("%s?%s\n", t.source, t.query)
	if len(job.Variants) == 0 {
		return fmt.Errorf("%s has no variants: %+v", t.source, job.Error)
	}
	var failures []error
	for _, variant := range job.Variants {
		if variant.Error == nil {
			fmt.Printf("  %dx%d %s\n", variant.Width, variant.Height, variant.Format)
			continue
		}
		fmt.Printf("  %s: %s\n", variant.Error.Code, variant.Error.Message)
		refused := strings.HasSuffix(variant.Error.Code, "_too_large") && strings.Contains(variant.Error.Message, "of memory")
		if t.mustRender || !refused {
			failures = append(failures, fmt.Errorf("%s?%s: %s", t.source, t.query, variant.Error.Message))
		}
	}
	return errors.Join(failures...)
}
