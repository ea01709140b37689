package jobs_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testenv"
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
		submitted = append(submitted, testenv.Must(h.Jobs.Submit(h.ctx, jobs.Request{Path: path, Configs: widths(1), Origin: jobs.FromAPI}))(t))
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
			SELECT (SELECT n_tup_del FROM pg_stat_user_tables WHERE relname = 'tasks'), sum(idx_tup_read)::int FROM pg_stat_user_indexes`).Scan(&deleted, &read))
		return deleted == backlog
	})
	assert.Less(t, read/backlog, 70)
}
