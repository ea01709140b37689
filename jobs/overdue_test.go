package jobs_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
)

func TestLaterRequestsDoNotPutTheDeadlineOff(t *testing.T) {
	h := newHarness(t)
	for _, wait := range []time.Duration{time.Hour, 9 * time.Hour} {
		testenv.Must(h.Jobs.Submit(h.ctx, jobs.Request{Path: "a.jpg", Configs: widths(1), Origin: jobs.FromDelivery, Wait: wait}))(t)
	}
	assert.WithinDuration(t, time.Now().Add(time.Hour), h.claim(jobs.Interactive).Deadline, 2*time.Minute)
}

func TestASlowTaskStaysInTheBatchLane(t *testing.T) {
	h := newHarness(t)
	first := h.submitFrom(jobs.FromDelivery, 1)
	slow := h.claim(jobs.Interactive)
	require.NoError(t, h.Jobs.Finish(h.ctx, slow, jobs.Report{Overdue: jobs.Slow}))
	require.ErrorIs(t, h.Jobs.Renew(h.ctx, slow), jobs.ErrFenced)

	second := h.submitFrom(jobs.FromDelivery, 1)
	assert.Equal(t, 1, h.queued())
	moved := h.claim(jobs.Batch)
	assert.Zero(t, moved.Failures)
	require.Len(t, moved.Variants, 1)
	h.finish(moved)
	assert.Equal(t, jobs.Succeeded, h.get(first).State)
	assert.Equal(t, jobs.Succeeded, h.get(second).State)
}

func TestACrowdedOutTaskComesBackApartFromNewVariants(t *testing.T) {
	h := newHarness(t)
	first := h.submitFrom(jobs.FromDelivery, 1)
	require.NoError(t, h.Jobs.Finish(h.ctx, h.claim(jobs.Interactive), jobs.Report{Overdue: jobs.CrowdedOut}))

	h.submitFrom(jobs.FromDelivery, 1, 2)
	overdueByWidth := map[int]jobs.Overdue{}
	for range 2 {
		task := h.claim(jobs.Interactive)
		require.Len(t, task.Variants, 1)
		overdueByWidth[task.Variants[0].Config.Width] = task.Overdue
		h.finish(task)
	}
	assert.Equal(t, map[int]jobs.Overdue{1: jobs.CrowdedOut, 2: ""}, overdueByWidth)
	assert.Equal(t, jobs.Succeeded, h.get(first).State)
}
