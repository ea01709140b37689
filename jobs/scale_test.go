package jobs_test

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
)

// The plans are made while the tables are empty, as they are after any idle spell.
func TestAJobReadsNoMoreRowsBehindABacklog(t *testing.T) {
	h := newHarness(t)
	const backlog = 300
	var submitted []jobs.Job
	for i := range backlog {
		path := fmt.Sprint(i)
		h.store(path, "pixels")
		request := jobs.Request{Path: path, Configs: widths(1), Origin: jobs.FromAPI}
		submitted = append(submitted, testenv.Must(h.Jobs.Submit(h.ctx, request))(t))
	}
	for _, job := range submitted[backlog/2:] {
		h.finish(h.claim(jobs.Batch))
		testenv.Must(h.Jobs.Cancel(h.ctx, job.ID))(t)
	}

	h.Database.Reset() // a connection reports its counts when it ends
	var read int
	testenv.Await(t, "the counts are in", func() bool {
		var deleted int
		require.NoError(t, h.Database.QueryRow(h.ctx, `
			SELECT (SELECT n_tup_del FROM pg_stat_user_tables WHERE relname = 'tasks'), sum(idx_tup_read)::int
			FROM pg_stat_user_indexes`).Scan(&deleted, &read))
		return deleted == backlog
	})
	assert.Less(t, read/backlog, 70)
}

func TestListingAndDeletingCoverEveryKindOfJobAcrossPages(t *testing.T) {
	h := newHarness(t)
	// The ids date from 1970. Every tenth job owes a webhook, and one origin is a library user's own.
	testenv.Must(h.Database.Exec(h.ctx, `
		INSERT INTO jobs (id, path, version, bytes, origin, state, warnings, host, fingerprint, webhook, webhook_due_at, finished_at)
		SELECT lpad(to_hex(i), 32, '0')::uuid, 'p' || i % 7, 'v', 1, (ARRAY['api', 'delivery', 'own'])[i % 3 + 1],
		       (ARRAY['succeeded', 'failed'])[i % 2 + 1], '{}', '', '', true, CASE WHEN i % 10 = 0 THEN now() END, now() - interval '1 day'
		FROM generate_series(1, 3600) i`))(t)
	numbers := func(filter jobs.Filter) (found []int64) {
		for _, job := range testenv.Must(h.Jobs.List(h.ctx, filter))(t) {
			found = append(found, testenv.Must(strconv.ParseInt(job.ID[24:], 16, 64))(t))
		}
		return found
	}
	const tenth = "00000000-0000-0000-0000-00000000000a"
	assert.Equal(t, []int64{3600, 3599, 3597, 3596}, numbers(jobs.Filter{Limit: 4}))
	assert.Equal(t, []int64{7, 4, 1}, numbers(jobs.Filter{Origin: jobs.FromDelivery, Before: tenth, Limit: 9}))
	assert.Equal(t, []int64{9, 5, 3}, numbers(jobs.Filter{State: jobs.Failed, Before: tenth, Limit: 9}))
	assert.Equal(t, []int64{9, 2}, numbers(jobs.Filter{Path: "p2", Before: tenth, Limit: 9}))
	assert.Equal(t, []int64{2}, numbers(jobs.Filter{Path: "p2", State: jobs.Succeeded, Origin: "own", Before: tenth, Limit: 9}))

	require.NoError(t, h.Jobs.DeleteJobs(h.ctx, jobs.FromDelivery, time.Hour))
	assert.Len(t, numbers(jobs.Filter{Origin: jobs.FromDelivery, Limit: 3600}), 120)
	assert.Len(t, numbers(jobs.Filter{Limit: 3600}), 2400)
	require.NoError(t, h.Jobs.DeleteJobs(h.ctx, "", time.Hour))
	assert.Len(t, numbers(jobs.Filter{Limit: 3600}), 240)
}
