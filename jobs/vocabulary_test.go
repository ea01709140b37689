package jobs_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
)

// claimAsFirstRelease is what that release's claim does to the row.
func (h *harness) claimAsFirstRelease() error {
	_, err := h.Database.Exec(h.ctx, `UPDATE tasks SET running = true, attempt = attempt + 1`)
	return err
}

func TestAnOlderWorkerCannotClaimWhatItCannotRender(t *testing.T) {
	h := newHarness(t)
	for _, config := range []argumentlist.Config{
		{Radius: argumentlist.Ellipse}, {QualityScore: 75}, {Position: argumentlist.Face}, {Region: "edges:1,1,-1,-1"},
	} {
		request := jobs.Request{Path: "a.jpg", Configs: []argumentlist.Config{{Width: 5}, config}, Origin: jobs.FromAPI}
		job := testenv.Must(h.Jobs.Submit(h.ctx, request))(t)
		require.ErrorContains(t, h.claimAsFirstRelease(), "task_needs_a_newer_worker", config)

		require.NoError(t, h.Jobs.Finish(h.ctx, h.claim(jobs.Batch), jobs.Report{}))
		require.ErrorContains(t, h.claimAsFirstRelease(), "task_needs_a_newer_worker", "after a newer worker has handed it back")
		testenv.Must(h.Jobs.Cancel(h.ctx, job.ID))(t)
	}
	h.submit(100)
	assert.NoError(t, h.claimAsFirstRelease())
}

func TestATaskOfALaterReleaseIsLeftToIt(t *testing.T) {
	h := newHarness(t)
	h.submit(100)
	testenv.Must(h.Database.Exec(h.ctx, `UPDATE tasks SET vocabulary = 1000`))(t)
	_, err := h.Jobs.Claim(h.ctx, testenv.Must(h.Queue.Next(h.ctx, jobs.Batch))(t))
	require.ErrorIs(t, err, jobs.ErrFenced)
	assert.Equal(t, 1, h.queued())
}
