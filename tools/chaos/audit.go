package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"image"
	"image/color"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/storage"
)

// marker holds the deployment's identity. It is the one object that no manifest names.
const marker = "_offprint/deployment.json"

// An audit compares the users' record with the jobs, the manifests and the bucket.
type audit struct {
	*chaos
	derivatives storage.Bucket
	findings    map[string][]string // by kind
	ends        map[client.State]int
	recorded    map[string]bool   // the objects of the manifests
	promised    map[string]string // the objects that nobody has replaced or purged, each with its job
}

// require records a finding of this kind unless the condition holds, and returns the condition.
func (a *audit) require(holds bool, kind, format string, args ...any) bool {
	if !holds {
		a.findings[kind] = append(a.findings[kind], fmt.Sprintf(format, args...))
	}
	return holds
}

func (c *chaos) audit(ctx context.Context) error {
	s3, err := c.S3()
	if err != nil {
		return err
	}
	a := &audit{
		chaos:       c,
		derivatives: storage.NewS3(s3, "derivatives"),
		findings:    map[string][]string{},
		ends:        map[client.State]int{},
		recorded:    map[string]bool{},
		promised:    map[string]string{},
	}
	err = c.await(ctx, "every job has ended", func() bool { return c.unfinished(ctx, time.Now()) == 0 })
	a.require(err == nil, "stuck job", "%d in the database", c.unfinished(ctx, time.Now()))
	for _, o := range c.load.originals {
		for i, accepted := range o.jobs {
			a.checkJob(ctx, o, accepted, i >= o.firstKept)
		}
		a.checkManifest(ctx, o)
	}
	var orphans []string
	_ = c.await(ctx, "clean-up has run", func() bool {
		orphans = a.orphans(ctx)
		return len(orphans) == 0
	})
	for _, object := range orphans {
		a.require(false, "orphan", "%s", object)
	}

	a.checkNothingLost(ctx)
	return a.report()
}

// report prints the totals, and returns one error for each kind of finding.
func (a *audit) report() error {
	renders, repeated := a.store.renders()
	fmt.Printf("%d jobs: %d succeeded, %d failed because their original was replaced, %d cancelled.\n",
		a.load.accepted(), a.ends[client.Succeeded], a.ends[client.Failed], a.ends[client.Cancelled])
	fmt.Printf("%d renders, of which %d were repeats; %d objects checked.\n", renders, repeated, len(a.recorded))
	fmt.Printf("%d derivatives of living originals had to be kept.\n", len(a.promised))
	var errs []error
	for _, kind := range slices.Sorted(maps.Keys(a.findings)) {
		errs = append(errs, fmt.Errorf("%s (%d), such as %s", kind, len(a.findings[kind]), a.findings[kind][0]))
	}
	return errors.Join(errs...)
}

// checkNothingLost requires the very object that a job reported. One that was lost and rendered again has another name.
func (a *audit) checkNothingLost(ctx context.Context) {
	for _, object := range slices.Sorted(maps.Keys(a.promised)) {
		job := a.promised[object]
		if !a.require(a.recorded[object], "lost derivative", "%s of job %s has left the manifest", object, job) {
			continue
		}
		_, err := a.derivatives.Stat(ctx, object)
		a.require(err == nil, "lost derivative", "%s of job %s: %v", object, job, err)
	}
}

func (a *audit) checkJob(ctx context.Context, o *original, accepted client.Job, kept bool) {
	job, err := a.client.Job(ctx, accepted.ID, 0)
	if !a.require(err == nil && len(job.Variants) == len(accepted.Variants), "lost job", "%s: %v", accepted.ID, err) {
		return
	}
	if !a.require(job.Ended(), "stuck job", "%s", job.ID) {
		return
	}
	a.ends[job.State]++
	for _, variant := range job.Variants {
		switch variant.State {
		case client.Ready:
			if kept {
				a.promised[variant.Object.Key] = job.ID
			}
			// An overwrite or a purge may have taken its object since; the manifest's own are checked below.
			if data, err := a.read(ctx, variant); err == nil {
				a.checkPixels(job.Source, variant, data)
			}
		case client.Failed: // every original is sound, so no fault may use up a task's attempts
			sourceChanged := variant.Error != nil && variant.Error.Code == "source_changed"
			replaced := job.Source.Version != o.jobs[len(o.jobs)-1].Source.Version
			a.require(sourceChanged && replaced, "needless failure", "job %s: %v", job.ID, variant.Error)
		case client.Cancelled:
			a.require(o.mayBeCancelled[job.ID], "lost job", "nobody cancelled %s", job.ID)
		default:
			a.require(false, "stuck job", "%s ended with a variant that is %s", job.ID, variant.State)
		}
	}
}

func (a *audit) checkManifest(ctx context.Context, o *original) {
	manifest, err := a.client.Manifest(ctx, o.path)
	shown, _ := a.load.colors.Load(manifest.Source.Version)
	if !a.require(err == nil && shown == o.color, "lost original", "%s: %v", o.path, err) {
		return
	}
	for _, variant := range manifest.Variants {
		a.require(!o.purged[variant.Key], "purged variant is back", "%s of %s", variant.Config, o.path)
		if !a.require(variant.State == client.Ready, "stuck variant", "%s of %s is %s", variant.Config, o.path, variant.State) {
			continue
		}
		a.recorded[variant.Object.Key] = true
		data, err := a.read(ctx, variant)
		if a.require(err == nil, "ready row without its object", "%s: %v", variant.Object.Key, err) {
			a.checkPixels(manifest.Source, variant, data)
		}
	}
}

func (a *audit) read(ctx context.Context, variant client.Variant) ([]byte, error) {
	body, _, err := a.derivatives.Open(ctx, variant.Object.Key)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(body)
}

func (a *audit) checkPixels(source client.Source, variant client.Variant, data []byte) {
	stored, _ := a.load.colors.Load(source.Version)
	want, _ := stored.(color.NRGBA)
	if a.require(fmt.Sprintf("%x", sha256.Sum256(data)) == variant.SHA256, "wrong hash", "%s", variant.Object.Key) {
		a.require(shows(data, want), "old pixels", "%s under version %s", variant.Object.Key, source.Version)
	}
}

// shows reports whether an image has the wanted colour. It allows for JPEG's rounding; versions differ by 32 levels.
func shows(file []byte, want color.NRGBA) bool {
	picture, _, err := image.Decode(bytes.NewReader(file))
	if err != nil {
		return false
	}
	got, _ := color.NRGBAModel.Convert(picture.At(0, 0)).(color.NRGBA)
	near := func(a, b uint8) bool { return max(a, b)-min(a, b) <= 6 }
	return near(got.R, want.R) && near(got.G, want.G) && near(got.B, want.B)
}

func (a *audit) orphans(ctx context.Context) (objects []string) {
	for object, err := range a.derivatives.List(ctx, "", "") {
		if err != nil {
			return []string{err.Error()}
		}
		if !a.recorded[object.Key] && object.Key != marker {
			objects = append(objects, object.Key)
		}
	}
	return objects
}
