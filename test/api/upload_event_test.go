package api_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func (s *server) count(query string) (count int) {
	s.t.Helper()
	require.NoError(s.t, s.backend.Database.QueryRow(s.ctx, query).Scan(&count))
	return count
}

func (s *server) allJobs() []client.Job {
	s.t.Helper()
	return decoded[client.JobList](s.get("/v1/jobs").is(200)).Jobs
}

func (s *server) awaitNoUploads() {
	s.t.Helper()
	testenv.Await(s.t, "no upload is left", func() bool { return s.count(`SELECT count(*) FROM uploads`) == 0 })
}

func TestAnUploadAndItsLaterEventMakeOneJobAndOneWebhook(t *testing.T) {
	var webhooks atomic.Int32
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { webhooks.Add(1) }))
	t.Cleanup(receiver.Close)
	s := start(t, func(s *config.Settings) {
		s.API.WebhookURL = receiver.URL
		s.API.WebhookSecret = "whsec_b2ZmcHJpbnQgd2ViaG9vayB0ZXN0IHNlY3JldA=="
	})
	other := s.replica()
	s.preset("*", "w=10")

	for path, file := range map[string][]byte{"whole.jpg": scene, "cut.jpg": scene[:len(scene)/2]} {
		job := s.upload(path, file, "w=20")
		assert.Equal(t, 2, job.Counts.Total)
		assert.Equal(t, job.ID, other.notify(created, path).Jobs[0].ID, path)
	}
	require.Len(t, s.allJobs(), 2)
	testenv.Await(t, "no webhook is owed", func() bool { return s.count(`SELECT count(webhook_due_at) FROM jobs`) == 0 })
	assert.EqualValues(t, 2, webhooks.Load())

	s.preset("*", "w=30")
	assert.Equal(t, "event", other.notify(created, "whole.jpg").Jobs[0].Origin, "the upload's job lacks the new preset")
	s.store("cut.jpg", scene)
	assert.Equal(t, "event", other.notify(created, "cut.jpg").Jobs[0].Origin, "this version did not come through the API")
}

// pausedUpload starts an upload through a second replica, and returns once the store holds the object.
// The replica hears the status that is sent to answer, and only then goes on.
func pausedUpload(s *server, path, query string) (answer chan<- int, job <-chan client.Job) {
	stored, statuses, ended := make(chan []byte), make(chan int), make(chan client.Job, 1)
	uploader := s.replica(storeProxy(s.t, func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodPut || !strings.HasSuffix(r.URL.Path, path) {
			return false
		}
		_, _ = io.Copy(io.Discard, r.Body)
		close(stored)
		select {
		case status := <-statuses:
			w.WriteHeader(status)
		case <-s.ctx.Done():
		}
		return true
	}))
	go func() {
		job, _ := uploader.Upload(s.ctx, path, bytes.NewReader(scene), query) // a refused upload yields a job without an id
		ended <- job
	}()
	<-stored
	s.store(path, scene)
	return statuses, ended
}

func TestAnEventThatOvertakesItsUploadMakesNoSecondJob(t *testing.T) {
	s := start(t)
	s.preset("*", "w=10")
	answer, uploaded := pausedUpload(s, "a.jpg", "w=20")
	s.notify(created, "a.jpg")
	answer <- http.StatusOK

	job := s.wait(<-uploaded, nil)
	assert.Equal(t, client.Counts{Total: 2, Ready: 2}, job.Counts)
	require.Len(t, s.allJobs(), 1)
	s.awaitNoUploads()
	assert.Len(t, s.allJobs(), 1)
}

func TestAnEventOutlivesTheUploadThatItWaitedFor(t *testing.T) {
	s := start(t)
	s.preset("*", "w=10")
	answer, uploaded := pausedUpload(s, "refused.jpg", "w=20")
	assert.Empty(t, s.notify(created, "refused.jpg").Jobs)
	answer <- http.StatusBadRequest
	assert.Empty(t, (<-uploaded).ID)
	testenv.Await(t, "the event is acted on", func() bool { return s.ready("refused.jpg") == 1 })

	// This row is all that a replica leaves if it dies between storing the object and starting the job.
	const abandoned = `INSERT INTO uploads (id, path, due_at) VALUES (gen_random_uuid(), 'crashed.jpg', now() + interval '1 hour')`
	testenv.Must(s.backend.Database.Exec(s.ctx, abandoned))(t)
	s.store("crashed.jpg", scene)
	assert.Empty(t, s.notify(created, "crashed.jpg").Jobs)
	testenv.Must(s.backend.Database.Exec(s.ctx, `UPDATE uploads SET due_at = now()`))(t)
	testenv.Await(t, "the event is acted on", func() bool { return s.ready("crashed.jpg") == 1 })
	s.awaitNoUploads()
}
