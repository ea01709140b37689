package api_test

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

func (s *server) startBackfill(prefix, query string) string {
	s.t.Helper()
	return testenv.Must(s.StartBackfill(s.ctx, client.BackfillRequest{Prefix: prefix, Query: query}))(s.t).ID
}

func (s *server) awaitBackfill(id string) (backfill client.Backfill) {
	s.t.Helper()
	testenv.Await(s.t, "the backfill has ended", func() bool {
		backfill = testenv.Must(s.Backfill(s.ctx, id))(s.t)
		return backfill.State != client.Running
	})
	return backfill
}

func (s *server) backfill(prefix, query string) client.Backfill {
	s.t.Helper()
	return s.awaitBackfill(s.startBackfill(prefix, query))
}

func isSourceListing(r *http.Request) bool {
	return strings.Contains(r.URL.Path, "-originals") && r.URL.Query().Has("list-type") && r.URL.Query().Get("max-keys") != "1"
}

func TestABackfillPinsWhatADeliveryRendered(t *testing.T) {
	s := start(t)
	s.store("a.jpg", scene)
	s.get("/img/a.jpg?w=10").is(200)
	s.get("/img/a.jpg?w=20").is(200)

	assert.Zero(t, s.backfill("", "w=10").Submitted)
	require.NoError(t, s.backend.Jobs.ExpireOnDemand(s.ctx, 0))
	variants := testenv.Must(s.Manifest(s.ctx, "a.jpg"))(t).Variants
	require.Len(t, variants, 1)
	assert.Equal(t, 10, variants[0].Width)
}

func TestABackfillRetriesFailedVariants(t *testing.T) {
	s := start(t)
	s.upload("a.jpg", scene, "w=10")
	const fail = `UPDATE variants SET state = 'failed', outcome = '{"error": {"code": "worker_lost", "message": "lost"}}'`
	testenv.Must(s.backend.Database.Exec(s.ctx, fail))(t)

	assert.EqualValues(t, 1, s.backfill("", "w=10").Submitted)
	assert.Equal(t, 1, s.ready("a.jpg"))
}

func TestABackfillMendsLostDeleteEvents(t *testing.T) {
	s := start(t)
	isDeleted := map[string]bool{
		"in/a.jpg": true, "in/b.jpg": false, "in/c.jpg": true, "in/d.jpg": false, "in/e.jpg": true, "out.jpg": true,
	}
	for path, deleted := range isDeleted {
		s.upload(path, scene, "w=10")
		if deleted {
			require.NoError(t, s.backend.Originals.Delete(s.ctx, path))
		}
	}

	assert.EqualValues(t, 2, s.backfill("in/", "w=10").Scanned)
	var missing []string
	const selectMissing = `SELECT array_agg(path ORDER BY path) FROM missing_sources`
	require.NoError(t, s.backend.Database.QueryRow(s.ctx, selectMissing).Scan(&missing))
	assert.Equal(t, []string{"in/a.jpg", "in/c.jpg", "in/e.jpg"}, missing)
}

func TestABackfillJumpsOverTheDerivatives(t *testing.T) {
	var pages atomic.Int32
	shared := func(s *config.Settings) { s.DerivativeBucket = s.SourceBucket }
	s := start(t, shared, storeProxy(t, func(_ http.ResponseWriter, r *http.Request) bool {
		if isSourceListing(r) && r.URL.Query().Has("continuation-token") && r.URL.Query().Get("prefix") == "" {
			pages.Add(1)
		}
		return false
	}))
	const pageSize = 1000
	for i := range pageSize + 1 {
		testenv.Must(s.backend.Derivatives.Put(s.ctx, fmt.Sprintf("_offprint/zz/%d", i), bytes.NewReader(nil), 0, storage.Headers{}))(t)
	}
	for _, path := range []string{"A.jpg", "_offprint0", "a.jpg"} {
		s.store(path, scene)
	}

	assert.EqualValues(t, 3, s.backfill("", "w=10").Submitted)
	assert.Zero(t, pages.Load(), "the listing went on into the derivatives")
	assert.Zero(t, s.backfill("_offprint/zz/", "w=10").Scanned)
}

func TestABackfillRenewsItsLeaseDuringASlowListing(t *testing.T) {
	var slow atomic.Bool
	listing, release := make(chan struct{}), make(chan struct{})
	shortLease := func(s *config.Settings) { s.Lease = 2 * time.Second }
	s := startWithoutWorker(t, shortLease, storeProxy(t, func(_ http.ResponseWriter, r *http.Request) bool {
		if isSourceListing(r) && slow.CompareAndSwap(true, false) {
			close(listing)
			<-release
		}
		return false
	}))
	defer close(release)
	slow.Store(true)
	s.startBackfill("", "w=10")
	<-listing

	leaseEnd := func() int {
		return s.count(`SELECT (extract(epoch FROM due_at) * 1000)::bigint FROM backfills WHERE state = 'running'`)
	}
	first := leaseEnd()
	testenv.Await(t, "the lease is renewed", func() bool { return leaseEnd() > first })
}

func TestABackfillGoesPastAnUnreadableObject(t *testing.T) {
	s := start(t, refuseObject(t, "locked.jpg"))
	s.store("locked.jpg", scene)
	s.store("open.jpg", scene)

	done := s.backfill("", "w=10")
	assert.Equal(t, client.Succeeded, done.State)
	assert.Equal(t, 1, s.ready("open.jpg"))
	assert.Equal(t, []int64{2, 1, 1}, []int64{done.Scanned, done.Skipped, done.Unreadable})
	assert.EqualValues(t, 1, done.Failed)
	assert.Equal(t, map[string]string{"locked.jpg": "source_unreadable"}, s.failuresOf(done.ID))
}

// failuresOf returns the code of each failure by its path. It reads them one a page.
func (s *server) failuresOf(id string) map[string]string {
	s.t.Helper()
	codes := map[string]string{}
	cursor := ""
	for {
		page := decoded[client.BackfillFailureList](s.get("/v1/backfills/" + id + "/failures?limit=1&cursor=" + cursor).is(200))
		for _, failure := range page.Failures {
			assert.NotEmpty(s.t, failure.Error.Message)
			codes[failure.Path] = failure.Error.Code
		}
		if page.NextCursor == "" {
			return codes
		}
		cursor = page.NextCursor
	}
}

func TestABackfillCountsAndListsItsOwnFailures(t *testing.T) {
	s := start(t)
	s.store("good.jpg", scene)
	s.store("half & half.jpg", scene[:len(scene)/2])
	s.store("notes.txt", []byte("no image"))
	s.store("tab\t.jpg", scene)
	s.store("logo.png", blank(4, 4))

	first := s.backfill("", "w=10;20")
	want := map[string]string{"half & half.jpg": "damaged_source", `"tab\t.jpg"`: "invalid_path"}
	assert.Equal(t, client.Succeeded, first.State)
	assert.EqualValues(t, 2, first.Failed)
	assert.Equal(t, want, s.failuresOf(first.ID))
	failures := testenv.Must(s.BackfillFailures(s.ctx, first.ID, ""))(t).Failures
	assert.Equal(t, client.Failed, testenv.Must(s.Job(s.ctx, failures[1].JobID, 0))(t).State)

	clean := s.backfill("good", "w=30")
	assert.Zero(t, clean.Failed)
	assert.JSONEq(t, `{"failures": []}`, string(s.get("/v1/backfills/"+clean.ID+"/failures").is(200).body))

	testenv.Must(s.SetPreset(s.ctx, client.Preset{Name: "marked", Match: "good.jpg", Dialect: "imgix", Query: "mark=logo.png"}))(t)
	require.NoError(t, s.Delete(s.ctx, "logo.png"))
	assert.Equal(t, map[string]string{"good.jpg": "source_not_found"}, s.failuresOf(s.backfill("", "").ID))

	s.get("/v1/backfills/unknown/failures").refused(404, "not_found")
	s.get("/v1/backfills/"+first.ID+"/failures?cursor=AA").refused(400, "invalid_value")
	s.get("/v1/backfills/"+first.ID+"/failures?limit=0").refused(400, "invalid_value")

	s.replica(func(settings *config.Settings) { settings.API.KeepJobs = time.Nanosecond })
	testenv.Await(t, "the old failures are deleted", func() bool { return len(s.failuresOf(first.ID)) == 0 })
	assert.EqualValues(t, 2, testenv.Must(s.Backfill(s.ctx, first.ID))(t).Failed)
}

func TestACancelledBackfillStillCountsTheFailuresOfItsJobs(t *testing.T) {
	s := startWithoutWorker(t)
	s.store("half.jpg", scene[:len(scene)/2])
	id := s.startBackfill("", "w=10")
	testenv.Await(t, "the job is started", func() bool { return testenv.Must(s.Backfill(s.ctx, id))(t).Submitted == 1 })
	testenv.Must(s.CancelBackfill(s.ctx, id))(t)

	s.addWorker()
	testenv.Await(t, "the failure is counted", func() bool { return testenv.Must(s.Backfill(s.ctx, id))(t).Failed == 1 })
	assert.Zero(t, s.count(`SELECT count(*) FROM backfill_jobs`))
}

func TestABackfillThatCannotGoOnFails(t *testing.T) {
	var denied atomic.Bool
	s := startWithoutWorker(t, denySourceBucket(t, &denied))
	assertFailed := func(backfill client.Backfill, code, cause string) {
		t.Helper()
		require.Equal(t, client.Failed, backfill.State)
		assert.NotNil(t, backfill.FinishedAt)
		assert.Equal(t, code, backfill.Error.Code)
		assert.Contains(t, backfill.Error.Message, cause)
	}
	assertFailed(s.backfill("a//", "w=10"), "invalid_path", "a//")

	const overlayGone = `
		INSERT INTO backfills (id, prefix, query, dialect, state)
		VALUES (gen_random_uuid(), '', 'mark=gone.png', 'imgix', 'running') RETURNING id::text`
	var id string
	require.NoError(t, s.backend.Database.QueryRow(s.ctx, overlayGone).Scan(&id))
	assertFailed(s.awaitBackfill(id), "source_not_found", "gone.png")

	denied.Store(true)
	assertFailed(s.backfill("", "w=10"), "source_unreadable", "s3:ListBucket")
}

func TestABackfillWaitsOutAnOutageButNotForEver(t *testing.T) {
	var down atomic.Bool
	s := start(t, storeProxy(t, func(w http.ResponseWriter, r *http.Request) bool {
		if !down.Load() || !isSourceListing(r) {
			return false
		}
		w.WriteHeader(http.StatusInternalServerError)
		return true
	}))
	s.store("a.jpg", scene)
	startStalled := func() string {
		down.Store(true)
		id := s.startBackfill("", "w=10")
		testenv.Await(t, "the backfill shows the outage", func() bool { return testenv.Must(s.Backfill(s.ctx, id))(t).Error != nil })
		return id
	}

	id := startStalled()
	down.Store(false)
	done := s.awaitBackfill(id)
	assert.Equal(t, client.Succeeded, done.State)
	assert.Nil(t, done.Error)

	id = startStalled()
	testenv.Must(s.backend.Database.Exec(s.ctx, `UPDATE backfills SET stalled_since = stalled_since - interval '1 day'`))(t)
	done = s.awaitBackfill(id)
	require.Equal(t, client.Failed, done.State)
	assert.Equal(t, "unavailable", done.Error.Code)
}
