package webhook_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/upkeep/webhook"
	"github.com/offprint-dev/offprint/jobs"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestAWebhookThatPanicsIsRetried(t *testing.T) {
	var received, presented atomic.Int64
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { received.Add(1) }))
	defer receiver.Close()
	ctx, settings := t.Context(), testenv.Settings(t)
	settings.API.WebhookURL, settings.API.WebhookSecret = receiver.URL, "whsec_"+strings.Repeat("abcd", 8)
	b := testenv.Backend(t, settings)

	testenv.Must(b.Originals.Put(ctx, "a.png", strings.NewReader("x"), 1, "image/png"))(t)
	request := jobs.Request{Path: "a.png", Configs: []argumentlist.Config{{Width: 10}}, Webhook: true}
	job := testenv.Must(b.Jobs.Submit(ctx, request))(t)
	testenv.Must(b.Jobs.Cancel(ctx, job.ID))(t)

	sender := testenv.Must(webhook.New(settings.API, b.Jobs, func(context.Context, jobs.Job) client.Job {
		if presented.Add(1) == 1 {
			panic("odd job")
		}
		return client.Job{}
	}))(t)
	testenv.Go(t, sender.Run)
	testenv.Await(t, "the webhook arrives", func() bool { return received.Load() == 1 })
	assert.EqualValues(t, 2, presented.Load())
}
