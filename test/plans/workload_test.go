package plans_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

var header = jobs.SourceInfo{Width: 8, Height: 8}

// work does everything once. Each round has a folder of its own.
func (d *deployment) work() {
	folder := fmt.Sprintf("round%d/", d.round)
	d.renderAndRetry(folder + "a.png")
	d.deliver(folder + "b.png")
	d.replace(folder + "b.png")
	d.deferVariants(folder + "c.png")
	d.uploadWithTicket(folder + "d.png")
	d.fetchRemote(folder)
	d.list(folder + "a.png")
	d.backfill(folder)
	d.remove(folder)
	d.leaveAnOrphan()
	d.leaveWorkForCleanup(folder + "old.png")
}

func (d *deployment) store(path string) {
	testenv.Must(d.backend.Originals.Put(d.ctx, path, bytes.NewReader(picture), -1, ""))(d.t)
}

func (d *deployment) submit(path string, origin jobs.Origin, width int) jobs.Job {
	return testenv.Must(d.backend.Jobs.Submit(d.ctx, jobs.Request{
		Path:           path,
		Configs:        []argumentlist.Config{{Width: width}},
		Origin:         origin,
		Webhook:        true,
		IdempotencyKey: uuid.NewString(),
	}))(d.t)
}

func (d *deployment) claim(lane jobs.Lane) *jobs.Task {
	ctx, cancel := context.WithTimeout(d.ctx, 20*time.Second)
	defer cancel()
	for {
		ticket := testenv.Must(d.backend.Queue.Next(ctx, lane))(d.t)
		ticket.Ack()
		task, err := d.backend.Jobs.Claim(d.ctx, ticket)
		if err == nil {
			return task
		}
		require.ErrorIs(d.t, err, jobs.ErrFenced)
	}
}

func (d *deployment) render(task *jobs.Task) jobs.Report {
	report := jobs.Report{Info: &header}
	for _, variant := range task.Variants {
		object := d.settings.DerivativePrefix + task.ObjectName(variant.Key, argumentlist.PNG)
		testenv.Must(d.backend.Derivatives.Put(d.ctx, object, bytes.NewReader(picture), -1, storage.Headers{}))(d.t)
		outcome := jobs.Outcome{Object: object, SHA256: fmt.Sprintf("%x", sha256.Sum256(picture))}
		report.Results = append(report.Results, jobs.Result{Key: variant.Key, Outcome: outcome})
	}
	return report
}

func (d *deployment) finishNext(lane jobs.Lane) {
	task := d.claim(lane)
	require.NoError(d.t, d.backend.Jobs.Finish(d.ctx, task, d.render(task)))
}

func (d *deployment) renderAndRetry(path string) {
	first := testenv.Must(d.api.Upload(d.ctx, path, bytes.NewReader(picture), "w=1"))(d.t)
	second := d.submit(path, jobs.FromAPI, 1)
	testenv.Must(d.api.Cancel(d.ctx, first.ID))(d.t)
	testenv.Must(d.api.Cancel(d.ctx, second.ID))(d.t)
	testenv.Must(d.api.Retry(d.ctx, second.ID))(d.t)

	abandoned := d.claim(jobs.Batch)
	require.NoError(d.t, d.backend.Jobs.Renew(d.ctx, abandoned))
	require.NoError(d.t, d.backend.Jobs.Finish(d.ctx, abandoned, jobs.Report{}))
	require.ErrorIs(d.t, d.backend.Jobs.Finish(d.ctx, abandoned, d.render(abandoned)), jobs.ErrFenced)
	d.finishNext(jobs.Batch)

	testenv.Must(d.api.Retry(d.ctx, first.ID))(d.t)
	testenv.Must(d.api.Manifest(d.ctx, path))(d.t)
	d.notifyOfUpload(path)
}

func (d *deployment) deliver(path string) {
	d.store(path)
	job := d.submit(path, jobs.FromDelivery, 1)
	require.NoError(d.t, d.backend.Jobs.Finish(d.ctx, d.claim(jobs.Interactive), jobs.Report{Overdue: jobs.Slow}))
	d.finishNext(jobs.Batch)
	testenv.Must(d.backend.Jobs.Settled(d.ctx, job.Source, []string{job.Variants[0].Key}, 0))(d.t)
	d.submit(path, jobs.FromAPI, 1)
}

// replace overwrites an original that has a variant, and looks up what that variant was.
func (d *deployment) replace(path string) {
	longer := append(bytes.Clone(picture), 0)
	testenv.Must(d.backend.Originals.Put(d.ctx, path, bytes.NewReader(longer), -1, ""))(d.t)
	testenv.Must(d.backend.Jobs.Refresh(d.ctx, path))(d.t)
	testenv.Must(d.backend.Jobs.Outdated(d.ctx, path, argumentlist.Config{Width: 1}))(d.t)
}

// deferVariants submits jobs that wait for the header. The second asks for a region outside the image.
func (d *deployment) deferVariants(path string) {
	d.store(path)
	for _, region := range []string{"full", "100,100,5,5"} {
		target := "/" + url.PathEscape(path) + "/" + region + "/max/0/default.png"
		testenv.Must(d.api.Submit(d.ctx, client.Submission{URL: target, Dialect: "iiif"}))(d.t)
	}
	task := d.claim(jobs.Batch)
	require.NoError(d.t, d.backend.Jobs.Describe(d.ctx, task, header))
	require.NoError(d.t, d.backend.Jobs.RecordFaces(d.ctx, task, header, 0, nil))
	require.NoError(d.t, d.backend.Jobs.Finish(d.ctx, task, d.render(task)))
}

// uploadWithTicket holds a try up until it has renewed its claim, and then makes it fail. The client tries again.
func (d *deployment) uploadWithTicket(path string) {
	ticket := testenv.Must(d.api.CreateTicket(d.ctx, client.TicketRequest{Path: path, Query: "w=1"}))(d.t)
	holder := testenv.Must(d.backend.Database.Begin(d.ctx))(d.t)
	testenv.Must(holder.Exec(d.ctx, `SELECT pg_advisory_xact_lock(hashtextextended($1, 0))`, path))(d.t)
	uploaded := make(chan error)
	go func() {
		_, err := d.api.UploadWithTicket(d.ctx, ticket.URL, bytes.NewReader(picture), 0)
		uploaded <- err
	}()
	leases := map[time.Time]bool{}
	testenv.Await(d.t, "the claim is renewed", func() bool {
		const lease = `SELECT claimed_until FROM upload_tickets WHERE secret_hash = sha256($1) AND claimed_by IS NOT NULL`
		var until time.Time
		if d.backend.Database.QueryRow(d.ctx, lease, []byte(secretOf(ticket))).Scan(&until) == nil {
			leases[until] = true
		}
		return len(leases) > 1
	})
	d.exec(`SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`)
	require.NoError(d.t, holder.Rollback(d.ctx))
	require.NoError(d.t, <-uploaded)
	d.finishNext(jobs.Batch)
}

func secretOf(ticket client.Ticket) string {
	return ticket.URL[strings.LastIndexAny(ticket.URL, "/=")+1:]
}

func (d *deployment) fetchRemote(folder string) {
	submission := client.Submission{Dialect: "riapi", URL: "/remote/" + d.site.Listener.Addr().String() + "/" + folder + "a.png?w=1"}
	testenv.Must(d.api.Submit(d.ctx, submission))(d.t)
	d.finishNext(jobs.Batch)
	testenv.Must(d.api.Submit(d.ctx, submission))(d.t)

	d.siteGone.Store(true)
	defer d.siteGone.Store(false)
	require.Equal(d.t, http.StatusNotFound, d.get("/riapi"+submission.URL))
}

func (d *deployment) list(path string) {
	for _, origin := range []string{"", "api", "event", "delivery"} {
		for _, state := range []string{"", "queued", "succeeded", "failed"} {
			for _, source := range []string{"", path} {
				require.Equal(d.t, http.StatusOK, d.get("/v1/jobs?limit=10&origin="+origin+"&state="+state+"&source="+source))
			}
		}
	}
	testenv.Must(d.api.Status(d.ctx))(d.t)
	testenv.Must(d.api.Sources(d.ctx, client.SourceFilter{Prefix: path}))(d.t)
}

func (d *deployment) backfill(folder string) {
	started := testenv.Must(d.api.StartBackfill(d.ctx, client.BackfillRequest{Prefix: folder + "a", Query: "w=2"}))(d.t)
	d.finishNext(jobs.Batch)
	testenv.Await(d.t, "the backfill ends", func() bool { return testenv.Must(d.api.Backfill(d.ctx, started.ID))(d.t).FinishedAt != nil })
	testenv.Must(d.api.BackfillFailures(d.ctx, started.ID, ""))(d.t)
}

func (d *deployment) remove(folder string) {
	require.NoError(d.t, d.api.Purge(d.ctx, folder+"b.png"))
	require.NoError(d.t, d.api.Delete(d.ctx, folder+"a.png"))
	require.NoError(d.t, d.api.PurgePrefix(d.ctx, folder))
	require.NoError(d.t, d.api.PurgePrefix(d.ctx, "a prefix before all others"))
	require.NoError(d.t, d.api.PurgePrefix(d.ctx, "the prefix after all others"))
}

// notifyOfUpload sends the bucket's own event for an upload, which is answered with the upload's job.
func (d *deployment) notifyOfUpload(path string) {
	testenv.Must(d.api.SetPreset(d.ctx, client.Preset{Name: "one", Match: path, Query: "w=1"}))(d.t)
	event := fmt.Sprintf(`{"eventName": "ObjectCreated:Put", "s3": {"object": {"key": %q}}}`, path)
	request := testenv.Must(http.NewRequestWithContext(d.ctx, http.MethodPost, d.apiURL+"/v1/events", strings.NewReader(event)))(d.t)
	response, err := http.DefaultClient.Do(request)
	require.NoError(d.t, err)
	defer response.Body.Close()
	require.Equal(d.t, http.StatusAccepted, response.StatusCode)
}

// upgradeIdentity makes the deployment look like one from before identities. Call it while no API runs.
func (d *deployment) upgradeIdentity() {
	d.deliver(fmt.Sprintf("evidence%d.png", d.round))
	d.exec(`DELETE FROM deployment`)
	require.NoError(d.t, d.backend.Derivatives.Delete(d.ctx, d.settings.DerivativePrefix+"deployment.json"))
	require.NoError(d.t, d.backend.Identity.Verify(d.ctx))
}

func (d *deployment) leaveAnOrphan() {
	orphan := d.settings.DerivativePrefix + "00/" + strings.Repeat("0", 40) + ".v.1-1-9.png"
	testenv.Must(d.backend.Derivatives.Put(d.ctx, orphan, bytes.NewReader(picture), -1, storage.Headers{}))(d.t)
	require.NoError(d.t, d.backend.Jobs.ExtendGrace(d.ctx, []string{"filled/1"}))
}

const insertExpiredJobs = `
	INSERT INTO jobs (id, path, version, bytes, origin, state, warnings, host, fingerprint, webhook, finished_at)
	SELECT (lpad(to_hex((extract(epoch FROM now() - age) * 1000)::bigint), 12, '0') || left(md5(random()::text), 20))::uuid,
	       'expired', 'v', 1, origin, 'succeeded', '{}', '', '', false, now() - age
	FROM (VALUES ('delivery', interval '2 hours'), ('api', interval '30 days')) kinds(origin, age)`

func (d *deployment) leaveWorkForCleanup(path string) {
	d.store(path)
	d.submit(path, jobs.FromDelivery, 1)
	d.finishNext(jobs.Interactive)
	d.exec(`UPDATE variants SET settled_at = now() - interval '1 day' WHERE source_id > 0 AND on_demand`)
	d.exec(insertExpiredJobs)
	testenv.Await(d.t, "the expired jobs are deleted", func() bool {
		return len(testenv.Must(d.backend.Jobs.List(d.ctx, jobs.Filter{Path: "expired", Limit: 1}))(d.t)) == 0
	})
}
