package jobs_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// A harness plays the worker itself, so that each test decides the order of events.
type harness struct {
	*connections.Backend
	t        *testing.T
	ctx      context.Context
	settings config.Settings
}

func newHarness(t *testing.T, changes ...func(*config.Settings)) *harness {
	t.Parallel()
	settings := testenv.Settings(t)
	settings.S3 = config.S3{}
	for _, change := range changes {
		change(&settings)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	h := &harness{testenv.Backend(t, settings), t, ctx, settings}
	h.store("a.jpg", "first")
	return h
}

func (h *harness) sweep() { testenv.Go(h.t, h.Jobs.Sweep) }

func (h *harness) store(path, content string) {
	testenv.Must(h.Originals.Put(h.ctx, path, strings.NewReader(content), -1, ""))(h.t)
}

func widths(values ...int) (configs []argumentlist.Config) {
	for _, width := range values {
		configs = append(configs, argumentlist.Config{Width: width})
	}
	return configs
}

func (h *harness) submitFrom(origin jobs.Origin, values ...int) jobs.Job {
	h.t.Helper()
	return testenv.Must(h.Jobs.Submit(h.ctx, jobs.Request{Path: "a.jpg", Configs: widths(values...), Origin: origin}))(h.t)
}

func (h *harness) submit(values ...int) jobs.Job { return h.submitFrom(jobs.FromAPI, values...) }

func (h *harness) get(job jobs.Job) jobs.Job { return testenv.Must(h.Jobs.Get(h.ctx, job.ID))(h.t) }

func (h *harness) claim(lane jobs.Lane) *jobs.Task {
	h.t.Helper()
	for {
		ticket, err := h.Queue.Next(h.ctx, lane)
		require.NoError(h.t, h.ctx.Err())
		if err != nil {
			continue // the stream was deleted; the next call makes it again
		}
		task, err := h.Jobs.Claim(h.ctx, ticket)
		ticket.Ack()
		if err == nil {
			return task
		}
		require.ErrorIs(h.t, err, jobs.ErrFenced)
	}
}

// rendered stores an object for each of a task's variants, and returns the report of them.
func (h *harness) rendered(task *jobs.Task) jobs.Report {
	report := jobs.Report{Info: &jobs.SourceInfo{Width: 900, Height: 600}}
	for _, v := range task.Variants {
		object := h.settings.DerivativePrefix + task.ObjectName(v.Key, argumentlist.JPEG)
		testenv.Must(h.Derivatives.Put(h.ctx, object, strings.NewReader("pixels"), -1, storage.Headers{}))(h.t)
		report.Results = append(report.Results, jobs.Result{Key: v.Key, Outcome: jobs.Outcome{Width: v.Config.Width, Object: object}})
	}
	return report
}

func (h *harness) finish(task *jobs.Task) {
	require.NoError(h.t, h.Jobs.Finish(h.ctx, task, h.rendered(task)))
}

func (h *harness) objects() (count int) {
	for object, err := range h.Derivatives.List(h.ctx, "", "") {
		require.NoError(h.t, err)
		if object.Key != h.settings.DerivativePrefix+"deployment.json" {
			count++
		}
	}
	return count
}

func (h *harness) queued() (count int) {
	for _, lane := range testenv.Must(h.Jobs.Backlogs(h.ctx))(h.t) {
		count += lane.Queued
	}
	return count
}

func (h *harness) manifest() []jobs.Variant {
	return testenv.Must(h.Jobs.Manifest(h.ctx, testenv.Must(h.Jobs.Refresh(h.ctx, "a.jpg"))(h.t)))(h.t)
}

func failing(code fault.Code, passing bool) jobs.Report {
	return jobs.Report{Rest: &jobs.Result{Outcome: jobs.Outcome{Error: fault.New(code, "it broke")}, Passing: passing}}
}

func states(variants []jobs.Variant) (all []jobs.State) {
	for _, v := range variants {
		all = append(all, v.State)
	}
	return all
}
