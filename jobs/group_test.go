package jobs_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
)

// submitAtOnce sends all the requests side by side.
func (h *harness) submitAtOnce(requests []jobs.Request) ([]jobs.Job, []error) {
	for _, request := range requests {
		h.store(request.Path, "first")
	}
	submitted, errs := make([]jobs.Job, len(requests)), make([]error, len(requests))
	var group sync.WaitGroup
	for i, request := range requests {
		group.Go(func() { submitted[i], errs[i] = h.Jobs.Submit(h.ctx, request) })
	}
	group.Wait()
	return submitted, errs
}

func requestsFor(count, sources int) (requests []jobs.Request) {
	for i := range count {
		requests = append(requests, jobs.Request{Path: fmt.Sprint(i%sources, ".jpg"), Configs: widths(100), Origin: jobs.FromAPI})
	}
	return requests
}

func TestSubmissionsThatArriveTogetherShareACommitAndTheirVariants(t *testing.T) {
	h := newHarness(t)
	submitted, errs := h.submitAtOnce(requestsFor(60, 30))
	assert.Equal(t, make([]error, 60), errs)
	assert.Equal(t, 30, h.queued())
	var transactions int
	require.NoError(t, h.Database.QueryRow(h.ctx, `SELECT count(DISTINCT xmin::text) FROM jobs`).Scan(&transactions))
	assert.Less(t, transactions, 60)

	var finishing sync.WaitGroup
	for h.queued() > 0 {
		tickets := testenv.Must(h.Queue.NextFew(h.ctx, jobs.Batch, 8))(t)
		for _, task := range testenv.Must(h.Jobs.ClaimAll(h.ctx, tickets))(t) {
			assert.Len(t, task.Jobs, 2)
			assert.Equal(t, task.Variants[0].Config.Key(task.Source.Path), task.Variants[0].Key)
			report := h.rendered(task)
			finishing.Go(func() { assert.NoError(t, h.Jobs.Finish(h.ctx, task, report)) })
		}
		assert.Empty(t, testenv.Must(h.Jobs.ClaimAll(h.ctx, tickets))(t), "a ticket works once")
	}
	finishing.Wait()
	for _, job := range submitted {
		assert.Equal(t, jobs.Succeeded, h.get(job).State)
	}
}

func TestASubmissionThatTheDatabaseRefusesFailsAlone(t *testing.T) {
	h := newHarness(t)
	requests := requestsFor(40, 40)
	for i := 0; i < len(requests); i += 10 {
		requests[i].Host = "no text has a \x00"
	}
	_, errs := h.submitAtOnce(requests)
	for i, err := range errs {
		assert.Equal(t, i%10 == 0, err != nil, "request %d: %v", i, err)
	}
	assert.Equal(t, 36, h.queued())
}

func TestALockedSourceHoldsUpNoOther(t *testing.T) {
	h := newHarness(t)
	holder := testenv.Must(h.Database.Begin(h.ctx))(t)
	testenv.Must(holder.Exec(h.ctx, `SELECT pg_advisory_xact_lock(hashtextextended('a.jpg', 0))`))(t)
	blocked := make(chan error)
	go func() {
		_, err := h.Jobs.Submit(h.ctx, jobs.Request{Path: "a.jpg", Configs: widths(100), Origin: jobs.FromAPI})
		blocked <- err
	}()
	testenv.Await(t, "the submission waits for the lock", func() bool {
		const waiters = `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`
		var count int
		require.NoError(t, h.Database.QueryRow(h.ctx, waiters).Scan(&count))
		return count == 1
	})

	_, errs := h.submitAtOnce(requestsFor(10, 10))
	assert.Equal(t, make([]error, 10), errs)
	assert.Equal(t, 10, h.queued())
	require.NoError(t, holder.Rollback(h.ctx))
	require.NoError(t, <-blocked)
	assert.Equal(t, 11, h.queued())
}
