package delivery

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// fakeBackend stands for the job store, its workers and the originals. It holds one
// source, and a render writes the source's version into the bucket as the derivative.
type fakeBackend struct {
	bucket  storage.Bucket
	version string // empty once the original is deleted
	settled map[string]jobs.Variant
	renders int

	outage        error // of the originals' store
	refusal       error // of the gate
	failure       *jobs.Error
	neverFinishes bool
	keepsChanging bool
}

const objectKey = "derivative"

var errFull = fault.New(fault.BacklogFull, "full")

func (f *fakeBackend) Admit(context.Context, jobs.Lane) error { return f.refusal }

func (f *fakeBackend) Stat(context.Context, string) (storage.Info, error) {
	if f.outage != nil {
		return storage.Info{}, f.outage
	}
	if f.version == "" {
		return storage.Info{}, fault.New(fault.SourceNotFound, "deleted")
	}
	return storage.Info{Version: f.version}, nil
}

func (f *fakeBackend) Refresh(ctx context.Context, path string) (jobs.Source, error) {
	info, err := f.Stat(ctx, path)
	return jobs.Source{Path: path, Version: info.Version}, err
}

func (f *fakeBackend) Settled(_ context.Context, source jobs.Source, _ []string, _ time.Duration) ([]jobs.Variant, error) {
	variant, found := f.settled[source.Version]
	if !found {
		return nil, nil
	}
	return []jobs.Variant{variant}, nil
}

func (f *fakeBackend) Submit(ctx context.Context, request jobs.Request) (jobs.Job, error) {
	f.renders++
	if f.neverFinishes {
		return jobs.Job{}, nil
	}
	if f.keepsChanging {
		f.version += "+"
	}
	sum := sha256.Sum256([]byte(f.version))
	variant := jobs.Variant{
		Key:     request.Configs[0].Key(request.Path),
		Config:  request.Configs[0],
		State:   jobs.Ready,
		Outcome: jobs.Outcome{Object: objectKey, Bytes: int64(len(f.version)), SHA256: hex.EncodeToString(sum[:])},
	}
	if f.failure != nil {
		variant.State = jobs.Failed
		variant.Outcome = jobs.Outcome{Error: f.failure}
	}
	if !f.keepsChanging {
		f.settled[f.version] = variant
	}
	job := jobs.Job{
		FinishedAt: new(time.Now()),
		Source:     jobs.Source{Path: request.Path, Version: f.version},
		Variants:   []jobs.Variant{variant},
	}
	return job, f.store(ctx, f.version)
}

func (f *fakeBackend) Outdated(context.Context, string, argumentlist.Config) ([]jobs.Variant, error) {
	return nil, nil
}

func (f *fakeBackend) Wait(context.Context, string, <-chan struct{}) (jobs.Job, error) {
	return jobs.Job{}, nil
}

func (f *fakeBackend) RenderAgain(context.Context, string, jobs.Variant) error {
	delete(f.settled, f.version)
	return nil
}

func (f *fakeBackend) store(ctx context.Context, content string) error {
	_, err := f.bucket.Put(ctx, objectKey, strings.NewReader(content), int64(len(content)), storage.Headers{})
	return err
}

type fixture struct {
	*testing.T
	backend *fakeBackend
	service *Service
	want    Want
}

func newFixture(t *testing.T) *fixture {
	bucket, err := storage.OpenDirectory(t.TempDir())
	require.NoError(t, err)
	backend := &fakeBackend{bucket: bucket, version: "v1", settled: map[string]jobs.Variant{}}
	settings := config.Settings{API: config.API{
		CacheSize:       1 << 20,
		Recheck:         time.Hour,
		DeliveryWait:    time.Minute,
		MaxMisses:       1,
		MaxClientMisses: 1,
	}}
	return &fixture{
		T:       t,
		backend: backend,
		service: New(settings, Dependencies{Jobs: backend, Originals: backend, Derivatives: bucket, Gate: backend}),
		want:    Want{Request: dialect.Request{Path: "a.jpg", Configs: []argumentlist.Config{{Width: 100}}}, Client: "me"},
	}
}

// open returns the derivative's content, or the code of the fault, or the text of another error.
func (f *fixture) open() string {
	object, err := f.service.Open(f.Context(), f.want)
	if cause := fault.As(err); cause != nil {
		return string(cause.Code)
	}
	if err != nil {
		return err.Error()
	}
	if object.Stream == nil {
		return string(object.Data)
	}
	defer object.Stream.Close()
	content, err := io.ReadAll(object.Stream)
	require.NoError(f, err)
	return "streamed " + string(content)
}

func (f *fixture) recheckAlways()   { f.service.settings.Recheck = -1 }
func (f *fixture) forget()          { f.service.Invalidate("a.jpg") }
func (f *fixture) replaceOriginal() { f.backend.version = "v2" }
func (f *fixture) deleteOriginal()  { f.backend.version = "" }
func (f *fixture) breakOriginals()  { f.backend.outage = errors.New("out") }
func (f *fixture) deleteDerivative() {
	require.NoError(f, f.backend.bucket.Delete(f.Context(), objectKey))
}
func (f *fixture) alterDerivative() { require.NoError(f, f.backend.store(f.Context(), "xx")) }
func (f *fixture) cutDerivative()   { require.NoError(f, f.backend.store(f.Context(), "v")) }
func (f *fixture) shrinkCache()     { f.service.settings.CacheSize = 0 }
func (f *fixture) acceptAll()       { f.want.Accept = func(jobs.Variant) bool { return true } }
func (f *fixture) acceptNone()      { f.want.Accept = func(jobs.Variant) bool { return false } }

func TestFirstRequest(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(*fixture)
		answer  string
		renders int
	}{
		"a miss":               {func(*fixture) {}, "v1", 1},
		"too large to cache":   {(*fixture).shrinkCache, "streamed v1", 1},
		"no original":          {(*fixture).deleteOriginal, string(fault.SourceNotFound), 0},
		"an outage":            {(*fixture).breakOriginals, "look up the source: out", 0},
		"Accept never renders": {(*fixture).acceptAll, ErrNotAccepted.Error(), 0},
		"a slow render":        {func(f *fixture) { f.backend.neverFinishes = true }, string(fault.StillRendering), 1},
		"a restless source":    {func(f *fixture) { f.backend.keepsChanging = true }, string(fault.StillRendering), maxAttempts},
		"a full backlog":       {func(f *fixture) { f.backend.refusal = errFull }, string(fault.BacklogFull), 0},
		"too many wait":        {func(f *fixture) { f.service.misses.startWaiting() }, string(fault.BacklogFull), 0},
		"this client is busy":  {func(f *fixture) { f.service.misses.startRender("me") }, string(fault.TooManyRequests), 0},
		"another is busy":      {func(f *fixture) { f.service.misses.startRender("other") }, "v1", 1},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			c.prepare(f)
			assert.Equal(t, c.answer, f.open())
			assert.Equal(t, c.renders, f.backend.renders)
		})
	}
}

func TestSecondRequest(t *testing.T) {
	type steps = []func(*fixture)
	for name, c := range map[string]struct {
		between steps
		answer  string
		renders int
	}{
		"a hit asks no store":    {steps{(*fixture).breakOriginals, (*fixture).deleteDerivative}, "v1", 1},
		"a hit outlasts outages": {steps{(*fixture).breakOriginals, (*fixture).recheckAlways}, "v1", 1},
		"read from the bucket":   {steps{(*fixture).forget}, "v1", 1},
		"replaced, and told":     {steps{(*fixture).replaceOriginal, (*fixture).forget}, "v2", 2},
		"replaced, and noticed":  {steps{(*fixture).replaceOriginal, (*fixture).recheckAlways}, "v2", 2},
		"deleted, and noticed":   {steps{(*fixture).deleteOriginal, (*fixture).recheckAlways}, string(fault.SourceNotFound), 1},
		"lost behind the cache":  {steps{(*fixture).deleteDerivative, (*fixture).recheckAlways}, "v1", 2},
		"wrong bytes":            {steps{(*fixture).alterDerivative, (*fixture).forget}, "v1", 2},
		"wrong size, streamed":   {steps{(*fixture).cutDerivative, (*fixture).shrinkCache, (*fixture).forget}, "streamed v1", 2},
		"accepted":               {steps{(*fixture).acceptAll}, "v1", 1},
		"not accepted":           {steps{(*fixture).acceptNone}, ErrNotAccepted.Error(), 1},
		"accepted, but lost":     {steps{(*fixture).acceptAll, (*fixture).deleteDerivative, (*fixture).forget}, "v1", 2},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			require.Equal(t, "v1", f.open())
			for _, step := range c.between {
				step(f)
			}
			assert.Equal(t, c.answer, f.open())
			assert.Equal(t, c.renders, f.backend.renders)
		})
	}
}

func TestAFailedVariantIsNotRenderedForEachRequest(t *testing.T) {
	f := newFixture(t)
	f.backend.failure = fault.New(fault.Damaged, "broken")
	assert.Equal(t, string(fault.Damaged), f.open())
	assert.Equal(t, string(fault.Damaged), f.open())
	assert.Equal(t, 1, f.backend.renders)
}
