package jobs_test

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

func TestAJobGoesFromQueuedToSucceeded(t *testing.T) {
	h := newHarness(t)
	job := h.submit(800, 400, 800)
	assert.Equal(t, jobs.Queued, job.State)
	task := h.claim(jobs.Batch)
	assert.Equal(t, jobs.Running, h.get(job).State)

	report := h.rendered(task)
	require.NoError(t, h.Jobs.Record(h.ctx, task, jobs.Report{Results: report.Results[:1]}))
	assert.Equal(t, jobs.Counts{Total: 2, Ready: 1}, h.get(job).Counts)
	require.NoError(t, h.Jobs.Finish(h.ctx, task, report))

	job = h.get(job)
	assert.Equal(t, jobs.Succeeded, job.State)
	assert.Equal(t, []int{800, 400, 900}, []int{job.Variants[0].Width, job.Variants[1].Width, job.Source.Info.Width})
	assert.Equal(t, jobs.Counts{Total: 2, Ready: 1, Cached: 1}, h.submit(400, 200).Counts)
	require.NoError(t, h.Jobs.CollectGarbage(h.ctx, h.Derivatives, "", 0))
	assert.Equal(t, 2, h.objects(), "a result that is reported twice is no garbage")
}

func TestConcurrentJobsShareOneRender(t *testing.T) {
	h := newHarness(t)
	submitted := make([]jobs.Job, 50)
	var submitting sync.WaitGroup
	for i := range submitted {
		submitting.Go(func() { submitted[i] = h.submit(100) })
	}
	submitting.Wait()
	require.Equal(t, 1, h.queued())
	h.finish(h.claim(jobs.Batch))
	for _, job := range submitted {
		assert.Equal(t, jobs.Succeeded, h.get(job).State)
	}
}

func TestWaitIsWokenByTheEnd(t *testing.T) {
	h := newHarness(t)
	listening := make(chan string, 1)
	testenv.Go(t, func(ctx context.Context) { h.Jobs.Listen(ctx, func(path string) { listening <- path }) })
	<-listening
	job, expired := h.submit(100), make(chan struct{})
	close(expired)
	assert.Equal(t, jobs.Queued, testenv.Must(h.Jobs.Wait(h.ctx, job.ID, expired))(t).State)

	testenv.Go(t, func(context.Context) { h.finish(h.claim(jobs.Batch)) })
	assert.Equal(t, jobs.Succeeded, testenv.Must(h.Jobs.Wait(h.ctx, job.ID, nil))(t).State)
	require.NoError(t, h.Jobs.Purge(h.ctx, "a.jpg"))
	assert.Equal(t, "a.jpg", <-listening)
}

func TestASilentWorkerIsFencedOut(t *testing.T) {
	h := newHarness(t, func(s *config.Settings) { s.Lease = time.Second })
	job := h.submit(100)
	stale := h.claim(jobs.Batch)
	staleReport := h.rendered(stale)
	stopSweeping := testenv.Go(t, h.Jobs.Sweep)
	current := h.claim(jobs.Batch)
	stopSweeping()

	assert.ErrorIs(t, h.Jobs.Renew(h.ctx, stale), jobs.ErrFenced)
	assert.ErrorIs(t, h.Jobs.Finish(h.ctx, stale, staleReport), jobs.ErrFenced)
	assert.Equal(t, jobs.Running, h.get(job).State)
	h.finish(current)
	assert.NotEqual(t, staleReport.Results[0].Object, h.get(job).Variants[0].Object)
	require.NoError(t, h.Jobs.CollectGarbage(h.ctx, h.Derivatives, "", time.Hour))
	assert.Equal(t, 1, h.objects())
}

func TestLosingTheStreamLosesNoJob(t *testing.T) {
	h := newHarness(t)
	job := h.submit(100)
	require.NoError(t, h.NATS.Flush())
	require.NoError(t, testenv.Must(jetstream.New(h.NATS))(t).DeleteStream(h.ctx, strings.ToUpper(h.settings.NATS.Name)+"_TASKS"))
	h.sweep()
	h.finish(h.claim(jobs.Batch))
	assert.Equal(t, jobs.Succeeded, h.get(job).State)
}

func TestAMessageOfAnotherVersionIsLeftForANewerWorker(t *testing.T) {
	h := newHarness(t)
	js := testenv.Must(jetstream.New(h.NATS))(t)
	testenv.Must(js.Publish(h.ctx, h.settings.NATS.Name+".tasks.batch", []byte(`{"v":2,"task":1,"attempt":0}`)))(t)
	h.submit(100)
	h.finish(h.claim(jobs.Batch))
	stream := testenv.Must(js.Stream(h.ctx, strings.ToUpper(h.settings.NATS.Name)+"_TASKS"))(t)
	assert.Contains(t, string(testenv.Must(stream.GetMsg(h.ctx, 1))(t).Data), `"v":2`)
}

func TestPassingFaultsUseAttemptsAndOutagesDoNot(t *testing.T) {
	h := newHarness(t, func(s *config.Settings) { s.Attempts = 2 })
	h.sweep()
	job := h.submit(100)
	for _, report := range []jobs.Report{{}, failing(fault.RenderCrashed, true), {}} {
		require.NoError(t, h.Jobs.Finish(h.ctx, h.claim(jobs.Batch), report))
		require.Equal(t, jobs.Running, h.get(job).State)
	}
	require.NoError(t, h.Jobs.Finish(h.ctx, h.claim(jobs.Batch), failing(fault.RenderCrashed, true)))
	assert.Equal(t, fault.RenderCrashed, h.get(job).Variants[0].Error.Code)
}

func TestAPermanentFaultFailsAtOnceAndCanBeRetried(t *testing.T) {
	h := newHarness(t)
	job := h.submit(100, 200)
	task, report := h.claim(jobs.Batch), failing(fault.Damaged, false)
	report.Results = h.rendered(task).Results[:1]
	require.NoError(t, h.Jobs.Finish(h.ctx, task, report))
	assert.Equal(t, jobs.Failed, h.get(job).State)
	assert.ElementsMatch(t, []jobs.State{jobs.Ready, jobs.Failed}, states(h.get(job).Variants))
	assert.Zero(t, h.queued())

	assert.Equal(t, jobs.Queued, testenv.Must(h.Jobs.Retry(h.ctx, job.ID))(t).State)
	task = h.claim(jobs.Batch)
	assert.Len(t, task.Variants, 1)
	h.finish(task)
	assert.Equal(t, jobs.Succeeded, h.get(job).State)
}

func TestCancelSparesWhatAnotherJobWaitsFor(t *testing.T) {
	h := newHarness(t)
	cancelled, other := h.submit(100, 200), h.submit(200)
	assert.Equal(t, []jobs.State{jobs.Cancelled, jobs.Cancelled}, states(testenv.Must(h.Jobs.Cancel(h.ctx, cancelled.ID))(t).Variants))
	task := h.claim(jobs.Batch)
	assert.Len(t, task.Variants, 1)
	h.finish(task)
	assert.Equal(t, jobs.Succeeded, testenv.Must(h.Jobs.Cancel(h.ctx, other.ID))(t).State)
	assert.Equal(t, jobs.Cancelled, h.get(cancelled).State)
}

func TestAMissOvertakesTheBatchLane(t *testing.T) {
	h := newHarness(t)
	batch, miss := h.submit(100), h.submitFrom(jobs.FromDelivery, 100)
	h.finish(h.claim(jobs.Interactive))
	assert.Equal(t, []jobs.State{jobs.Succeeded, jobs.Succeeded}, []jobs.State{h.get(miss).State, h.get(batch).State})
}

func TestNeitherOldNorPurgedPixelsComeBack(t *testing.T) {
	h := newHarness(t)
	old := h.submit(100)
	ofOld := h.claim(jobs.Batch)
	h.store("a.jpg", "second")
	fresh := h.submit(100)
	assert.ErrorIs(t, h.Jobs.Finish(h.ctx, ofOld, h.rendered(ofOld)), jobs.ErrFenced)
	assert.Equal(t, fault.SourceChanged, h.get(old).Variants[0].Error.Code)
	_, err := h.Jobs.Retry(h.ctx, old.ID)
	assert.True(t, fault.Is(err, fault.Conflict), err)

	ofFresh := h.claim(jobs.Batch)
	require.NoError(t, h.Jobs.Purge(h.ctx, "a.jpg"))
	assert.ErrorIs(t, h.Jobs.Finish(h.ctx, ofFresh, h.rendered(ofFresh)), jobs.ErrFenced)
	assert.Equal(t, jobs.Cancelled, h.get(fresh).State)
	assert.Empty(t, h.manifest())
}

func TestALargeSetIsSplitForAFleet(t *testing.T) {
	h := newHarness(t)
	var configs []argumentlist.Config
	for width := range 64 {
		configs = append(configs, argumentlist.Config{Width: 2000 + width, Format: argumentlist.AVIF})
	}
	job := testenv.Must(h.Jobs.Submit(h.ctx, jobs.Request{Path: "a.jpg", Configs: configs, Origin: jobs.FromAPI}))(t)
	tasks := h.queued()
	require.Greater(t, tasks, 3)
	for range tasks {
		require.Nil(t, h.get(job).FinishedAt)
		h.finish(h.claim(jobs.Batch))
	}
	assert.Equal(t, 64, h.get(job).Counts.Ready)
}

func TestCleanUpKeepsWhatIsInUse(t *testing.T) {
	h := newHarness(t)
	job := h.submit(100)
	h.finish(h.claim(jobs.Batch))
	h.submitFrom(jobs.FromDelivery, 200, 300)
	h.finish(h.claim(jobs.Interactive))
	h.submit(300) // which pins it

	unrecorded := h.submit(400)
	h.rendered(h.claim(jobs.Batch))
	testenv.Must(h.Derivatives.Put(h.ctx, h.settings.DerivativePrefix+"notes.txt", strings.NewReader("x"), 1, storage.Headers{}))(t)
	assert.Zero(t, testenv.Must(h.Jobs.DeleteOrphans(h.ctx, h.Derivatives, h.settings.DerivativePrefix))(t),
		"its worker may still record it")
	testenv.Must(h.Jobs.Cancel(h.ctx, unrecorded.ID))(t)
	assert.Equal(t, 1, testenv.Must(h.Jobs.DeleteOrphans(h.ctx, h.Derivatives, h.settings.DerivativePrefix))(t))

	require.NoError(t, h.Jobs.ExpireOnDemand(h.ctx, time.Hour))
	assert.Len(t, h.manifest(), 3)
	require.NoError(t, h.Jobs.ExpireOnDemand(h.ctx, 0))
	assert.Len(t, h.manifest(), 2)

	h.store("a.jpg", "second")
	assert.Empty(t, h.manifest())
	require.NoError(t, h.Jobs.CollectGarbage(h.ctx, h.Derivatives, "", time.Hour))
	assert.Equal(t, 3, h.objects(), "the outdated two, and the notes")
	require.NoError(t, h.Jobs.CollectGarbage(h.ctx, h.Derivatives, "", 0))
	assert.Equal(t, 1, h.objects())

	pending := h.submit(500)
	require.NoError(t, h.Jobs.DeleteJobs(h.ctx, "", time.Hour))
	h.get(job)
	require.NoError(t, h.Jobs.DeleteJobs(h.ctx, "", 0))
	left := testenv.Must(h.Jobs.List(h.ctx, jobs.Filter{Limit: 10}))(t)
	require.Len(t, left, 1)
	assert.Equal(t, pending.ID, left[0].ID)
}
