package api_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

func record(name, bucket, key string) string {
	return fmt.Sprintf(
		`{"Records": [{"eventVersion": "2.1", "eventName": %q, "s3": {"bucket": {"name": %q}, "object": {"key": %q}}}]}`,
		name,
		bucket,
		url.QueryEscape(key),
	)
}

func (s *server) notify(name, key string) client.EventResult {
	s.t.Helper()
	return decoded[client.EventResult](s.post("/v1/events", record(name, s.settings.SourceBucket, key)).is(202))
}

const created, removed = "s3:ObjectCreated:Put", "s3:ObjectRemoved:Delete"

func TestEachOddKeyIsItsOwnSource(t *testing.T) {
	s := start(t)
	s.preset("odd/**", "h=20")
	keys := []string{
		"a b.jpg",
		"a+b.jpg",
		"a%b.jpg",
		"a%20b.jpg",
		"a #1.jpg",
		"a(2).jpg",
		"a;b.jpg",
		"é.jpg",
		"写真.jpg",
		"a?b",
		"'; DROP TABLE jobs; --",
	}
	for i, key := range keys {
		s.store("odd/"+key, blank(30+i, 20))
	}
	for i, key := range keys {
		job := s.wait(s.notify(created, "odd/"+key).Jobs[0], nil)
		assert.Equal(t, [2]int{30 + i, 20}, s.get(job.Variants[0].URL).size(), key)
		assert.Equal(t, [2]int{30 + i, 20}, s.get("/img"+client.EscapePath("odd/"+key)+"?h=20").size(), key)
	}
}

func TestAnEventThatCanNeverBeUsedIsAcceptedWithItsReason(t *testing.T) {
	s := startWithoutWorker(t, func(s *config.Settings) { s.DerivativeBucket = s.SourceBucket })
	s.preset("**/*.{jpg,txt}", "w=10")
	s.store("a.jpg", scene)
	s.store("a.png", scene)
	s.store("notes.txt", []byte("no picture"))
	bucket := s.settings.SourceBucket
	for event, reason := range map[string]string{
		`{"Event": "s3:TestEvent"}`: "test event", `{"something": "else"}`: "no shape", `{"path": "../a.jpg"}`: "path",
		record("s3:ObjectCreated:PutTagging", bucket, "a.jpg"): "does not change", record(created, bucket, "folder/"): "folder marker",
		record(created, bucket, "notes.txt"):          "no image",
		record(created, "other", "a.jpg"):             "not the source bucket",
		record(created, bucket, "gone.jpg"):           "gone",
		record(created, bucket, "_offprint/ab/c.jpg"): "own derivatives", record(created, bucket, "a.png"): "no preset",
		`{"Type": "SubscriptionConfirmation", "TopicArn": "arn:aws:sns:x", "SubscribeURL": "` + s.url + `"}`: "OFFPRINT_SNS_TOPICS",
	} {
		result := decoded[client.EventResult](s.post("/v1/events", event).is(202))
		assert.Empty(t, result.Jobs, event)
		assert.Contains(t, result.Ignored[0].Reason, reason)
	}
	s.post("/v1/events", "not JSON").refused(400, "invalid_body")
}

func TestLateAndRepeatedEventsAreHarmless(t *testing.T) {
	s := start(t)
	s.preset("*", "w=10;20")
	s.store("a.jpg", scene)
	s.wait(s.notify(created, "a.jpg").Jobs[0], nil)
	assert.Equal(t, 2, s.notify(created, "a.jpg").Jobs[0].Counts.Cached)
	s.notify(removed, "a.jpg")
	assert.Equal(t, 2, s.ready("a.jpg"), "the delete was of an earlier object")

	require.NoError(t, s.backend.Originals.Delete(s.ctx, "a.jpg"))
	assert.Contains(t, s.notify(removed, "a.jpg").Ignored[0].Reason, "no longer served")
	assert.Len(t, s.derivatives(), 2, "they are kept in case the original returns")
	assert.Empty(t, s.notify(created, "a.jpg").Jobs)
	s.get("/img/a.jpg?w=10").refused(404, "source_not_found")
}

func TestEventsArriveThroughJetStream(t *testing.T) {
	s := start(t)
	s.preset("*", "w=10")
	s.store("a.jpg", scene)
	js := testenv.Must(jetstream.New(s.backend.NATS))(t)
	for _, event := range []string{"not JSON", record(created, s.settings.SourceBucket, "a.jpg")} {
		testenv.Must(js.Publish(s.ctx, s.settings.NATS.Name+".events", []byte(event), jetstream.WithRetryAttempts(40)))(t)
	}
	testenv.Await(t, "the variant is ready", func() bool { return s.ready("a.jpg") == 1 })
}

func TestPresets(t *testing.T) {
	s := start(t)
	s.preset("photos/**", "w=10;20")
	assert.Equal(
		t,
		client.Preset{Name: "test", Match: "photos/**", Query: "w=10;20"},
		decoded[client.Preset](s.get("/v1/presets/test").is(200)),
	)
	assert.Equal(t, 3, s.upload("photos/2026/a.jpg", scene, "w=20;30").Counts.Ready)
	assert.Zero(t, s.upload("other/a.jpg", scene, "").Counts.Total)
	for _, bad := range []client.Preset{
		{Name: "a b", Match: "*", Query: "w=1"},
		{Name: "a", Match: "[", Query: "w=1"},
		{Name: "a", Match: "*", Query: "w=x"},
		{Name: "a", Match: "*"},
	} {
		_, err := s.SetPreset(s.ctx, bad)
		assert.ErrorContains(t, err, "invalid_value", bad)
	}
	require.NoError(t, s.DeletePreset(s.ctx, "test"))
	s.get("/v1/presets/test").refused(404, "not_found")
	assert.JSONEq(t, `{"presets": []}`, string(s.get("/v1/presets").body))
}

func TestABackfillResumesAndRendersOnlyWhatIsMissing(t *testing.T) {
	s := startWithoutWorker(t, func(s *config.Settings) { s.API.MaxBacklog = 6 }) // so that the walk stalls after three
	for i := range 8 {
		s.store(fmt.Sprintf("old/%d.jpg", i), scene)
	}
	s.store("old/readme.txt", []byte("no picture"))
	s.store("outside.jpg", scene)
	s.preset("**", "w=10")
	backfill := testenv.Must(s.StartBackfill(s.ctx, client.BackfillRequest{Prefix: "old/"}))(t)
	progress := func() client.Backfill { return testenv.Must(s.Backfill(s.ctx, backfill.ID))(t) }
	ended := func() bool { return progress().State == client.Succeeded }
	testenv.Await(t, "the walk has stalled", func() bool { return progress().Submitted == 3 })
	assert.EqualValues(t, 3, progress().Pending)

	s.stop()
	s = s.replica()
	s.addWorker()
	testenv.Await(t, "the backfill has ended", ended)
	done := progress()
	assert.Equal(t, []int64{9, 8, 1}, []int64{done.Scanned, done.Submitted, done.Skipped})
	assert.Len(t, s.derivatives(), 8)

	require.NoError(t, s.Purge(s.ctx, "old/5.jpg"))
	backfill = testenv.Must(s.StartBackfill(s.ctx, client.BackfillRequest{Prefix: "old/", Query: "w=10"}))(t)
	testenv.Await(t, "the second backfill has ended", ended)
	assert.EqualValues(t, 1, progress().Submitted)
}

func TestFilesInTheFolderArePickedUp(t *testing.T) {
	s := start(t, inDirectory)
	s.preset("**", "w=10")
	folder := filepath.Join(s.settings.DataDir, s.settings.SourceBucket, "new", "deep")
	copyIn := func(name string, file []byte) {
		require.NoError(t, os.MkdirAll(folder, 0o750))
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), file, 0o600))
	}
	heightIs := func(path string, height int) func() bool {
		return func() bool {
			manifest, _ := s.Manifest(s.ctx, path)
			return len(manifest.Variants) == 1 && manifest.Variants[0].Height == height
		}
	}
	copyIn("a.png", blank(20, 20))
	testenv.Await(t, "the new file is rendered", heightIs("new/deep/a.png", 10))
	copyIn("a.png", blank(20, 60))
	testenv.Await(t, "the changed file is rendered", heightIs("new/deep/a.png", 30))

	s.stop()
	copyIn("b.png", blank(20, 40))
	s = s.replica()
	testenv.Await(t, "the file from before the start is rendered", heightIs("new/deep/b.png", 20))
	require.NoError(t, os.Rename(folder, filepath.Join(t.TempDir(), "away")))
	testenv.Await(t, "both files are known to be missing", func() bool { return s.count(`SELECT count(*) FROM missing_sources`) == 2 })
	s.get("/img/new/deep/a.png?w=10").refused(404, "source_not_found")
}

func TestWebhooksAreSignedRetriedAndSurviveARestart(t *testing.T) {
	const secret = "whsec_b2ZmcHJpbnQgd2ViaG9vayB0ZXN0IHNlY3JldA=="
	type delivery struct{ id, body string }
	deliveries, accepting := make(chan delivery, 100), atomic.Bool{}
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		assert.NoError(t, testenv.Must(standardwebhooks.NewWebhook(secret))(t).Verify(body, r.Header))
		if !accepting.Load() {
			w.WriteHeader(http.StatusInternalServerError)
		}
		deliveries <- delivery{r.Header.Get("Webhook-Id"), string(body)}
	}))
	t.Cleanup(receiver.Close)
	s := start(t, func(s *config.Settings) { s.API.WebhookURL, s.API.WebhookSecret = receiver.URL, secret })
	job := s.upload("a.jpg", scene, "w=10")
	first := <-deliveries
	assert.Contains(t, first.body, `{"type":"job.succeeded"`)
	assert.Contains(t, first.body, job.Variants[0].SHA256)

	s.stop()
	for len(deliveries) > 0 {
		<-deliveries
	}
	accepting.Store(true)
	s = s.replica()
	assert.Equal(t, first.id, (<-deliveries).id)
	testenv.Await(t, "nothing more is owed", func() (settled bool) {
		require.NoError(t, s.backend.Database.QueryRow(s.ctx, `SELECT bool_and(webhook_due_at IS NULL) FROM jobs`).Scan(&settled))
		return settled
	})
}

func TestCleanUpNeverTouchesAnOriginalInASharedBucket(t *testing.T) {
	s := start(t, func(s *config.Settings) {
		s.DerivativeBucket, s.API.KeepOutdated, s.API.KeepOnDemand = s.SourceBucket, 0, time.Second
		s.API.CleanupInterval, s.API.OrphanInterval = 100*time.Millisecond, 100*time.Millisecond
	})
	lookalike := "ab/" + strings.Repeat("ab", 20) + ".v.1-99-1.jpg"
	s.store(lookalike, scene)
	testenv.Must(s.backend.Derivatives.Put(s.ctx, "_offprint/"+lookalike, bytes.NewReader(scene), -1, storage.Headers{}))(t)
	s.upload("a.jpg", blank(9, 9), "w=5")
	kept := s.upload("a.jpg", scene, "w=10").Variants[0].Object.Key
	s.get("/img/a.jpg?w=20").is(200)

	testenv.Await(t, "the orphan, the outdated and the on-demand object are gone", func() bool { return len(s.derivatives()) <= 3 })
	assert.Equal(t, []string{kept, "a.jpg", lookalike}, s.derivatives())
	s.get("/img/"+kept).refused(400, "invalid_path")
	s.call(http.MethodDelete, "/v1/sources/"+kept, nil).refused(400, "invalid_path")
}
