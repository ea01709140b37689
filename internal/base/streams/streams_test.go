package streams_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/ingest"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// settingsWithAccount starts a NATS server whose one account has these JetStream limits.
func settingsWithAccount(t *testing.T, limits string) config.Settings {
	t.Helper()
	dir := t.TempDir()
	file := filepath.Join(dir, "nats.conf")
	require.NoError(t, os.WriteFile(file, []byte(`
		listen: "127.0.0.1:-1"
		jetstream { store_dir: "`+dir+`" }
		accounts { tenant { jetstream { `+limits+` }, users: [{user: tenant, password: local}] } }
		no_auth_user: tenant`), 0o600))
	options := testenv.Must(server.ProcessConfigFile(file))(t)
	options.NoSigs = true
	nats := testenv.Must(server.NewServer(options))(t)
	nats.Start()
	t.Cleanup(nats.WaitForShutdown)
	t.Cleanup(nats.Shutdown)
	require.True(t, nats.ReadyForConnections(time.Minute))

	settings := testenv.Settings(t)
	settings.S3 = config.S3{}
	settings.NATS.URL, settings.NATS.Name = nats.ClientURL(), "test"
	return settings
}

// startAndUse starts as a process does, and passes one message through each stream.
func startAndUse(t *testing.T, settings config.Settings, path string) jetstream.JetStream {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	b := testenv.Backend(t, settings)
	js := testenv.Must(jetstream.New(b.NATS))(t)

	testenv.Must(b.Originals.Put(ctx, path, strings.NewReader("pixels"), -1, ""))(t)
	testenv.Must(b.Jobs.Submit(ctx, jobs.Request{Path: path, Configs: []argumentlist.Config{{Width: 1}}, Origin: jobs.FromAPI}))(t)
	ticket := testenv.Must(b.Queue.Next(ctx, jobs.Batch))(t)
	assert.Equal(t, path, testenv.Must(b.Jobs.Claim(ctx, ticket))(t).Source.Path)
	ticket.Ack()

	service := ingest.New(settings, ingest.Dependencies{NATS: b.NATS})
	stop := testenv.Go(t, service.ConsumeEvents)
	defer stop()
	testenv.Await(t, "the event stream takes an event", func() bool {
		_, err := js.Publish(ctx, "test.events", []byte(`{"Records":[]}`))
		return err == nil
	})
	stream := testenv.Must(js.Stream(ctx, "TEST_EVENTS"))(t)
	testenv.Await(t, "the event is handled", func() bool { return testenv.Must(stream.Info(ctx))(t).State.Msgs == 0 })
	return js
}

func TestStreamsFitTheAccount(t *testing.T) {
	for limits, want := range map[string][2]int64{
		"max_file: 1GB":                                        {-1, -1},
		"max_bytes_required: true":                             {64 << 20, 256 << 20},
		"max_bytes_required: true, max_file: 8MB":              {2 << 20, 2 << 20},
		"max_bytes_required: true, disk_max_stream_bytes: 1MB": {1 << 20, 1 << 20},
	} {
		t.Run(limits, func(t *testing.T) {
			t.Parallel()
			js := startAndUse(t, settingsWithAccount(t, limits), "a.jpg")
			for i, name := range []string{"TEST_TASKS", "TEST_EVENTS"} {
				assert.Equal(t, want[i], testenv.Must(js.Stream(t.Context(), name))(t).CachedInfo().Config.MaxBytes, name)
			}
		})
	}
}

func TestAStartKeepsTheOperatorsLimits(t *testing.T) {
	t.Parallel()
	ctx, settings := t.Context(), settingsWithAccount(t, "max_file: 1GB")
	js := startAndUse(t, settings, "a.jpg")

	durables := map[string]string{"TEST_TASKS": "batch", "TEST_EVENTS": "api"}
	streams, consumers := map[string]jetstream.StreamConfig{}, map[string]jetstream.ConsumerConfig{}
	for name, durable := range durables {
		stream := testenv.Must(js.Stream(ctx, name))(t).CachedInfo().Config
		stream.MaxBytes, stream.MaxMsgs, stream.MaxAge = 1<<20, 5000, time.Hour
		streams[name] = testenv.Must(js.UpdateStream(ctx, stream))(t).CachedInfo().Config

		consumer := testenv.Must(js.Consumer(ctx, name, durable))(t).CachedInfo().Config
		consumer.MaxAckPending, consumer.AckWait = 77, time.Minute
		consumer.MaxRequestBatch, consumer.MaxRequestExpires = 2, time.Second
		consumers[name] = testenv.Must(js.UpdateConsumer(ctx, name, consumer))(t).CachedInfo().Config
	}

	startAndUse(t, settings, "b.jpg")
	for name, durable := range durables {
		assert.Equal(t, streams[name], testenv.Must(js.Stream(ctx, name))(t).CachedInfo().Config)
		assert.Equal(t, consumers[name], testenv.Must(js.Consumer(ctx, name, durable))(t).CachedInfo().Config)
	}
}
