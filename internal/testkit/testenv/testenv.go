// Package testenv gives tests real PostgreSQL, NATS and MinIO servers on
// loopback. One set serves a test binary; each test has a database, streams and buckets of its own.
package testenv

import (
	"context"
	"crypto/rand"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

var (
	dir     string
	running *stack.Stack
	start   = sync.OnceValue(startServers)
)

func startServers() (err error) {
	if dir, err = os.MkdirTemp(memoryFolder(), "offprint-test-"); err != nil {
		return err
	}
	running, err = stack.Start(context.Background(), stack.Options{Dir: dir})
	return err
}

// memoryFolder returns a file system in memory if there is a large one, and otherwise "" for the usual place.
// Each test makes a database, and on a disk those files take most of its time. Tests of crashes start servers of their own.
func memoryFolder() string {
	const folder, needed = "/dev/shm", 6 << 30
	var space syscall.Statfs_t
	if syscall.Statfs(folder, &space) != nil || space.Bavail*uint64(space.Bsize) < needed {
		return ""
	}
	return folder
}

// Main runs a package's tests, and then stops the servers if a test has started them.
func Main(m *testing.M) {
	telemetry.StartLogs("error", "text")
	code := m.Run()
	if running != nil {
		running.Close()
	}
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// Services returns the shared servers.
func Services(t testing.TB) *stack.Stack {
	t.Helper()
	require.NoError(t, start(), "`make test` installs the servers")
	return running
}

// Settings returns the defaults, connected to an empty database, queue and pair of buckets.
func Settings(t testing.TB) config.Settings {
	t.Helper()
	services, name := Services(t), "t"+strings.ToLower(rand.Text()[:12])
	admin, err := pgx.Connect(t.Context(), services.Postgres.URL("postgres"))
	require.NoError(t, err)
	defer admin.Close(t.Context())
	_, err = admin.Exec(t.Context(), "CREATE DATABASE "+name)
	require.NoError(t, err)

	s := config.Defaults()
	s.DataDir, s.Worker.ScratchDir, s.API.Listen = t.TempDir(), t.TempDir(), "127.0.0.1:0"
	s.DatabaseURL, s.NATS.URL, s.NATS.Name = services.Postgres.URL(name), "nats://"+services.NATSAddresses[0], name
	s.S3.Endpoint, s.S3.AccessKey, s.S3.SecretKey = "http://"+services.S3Address, stack.AccessKey, stack.SecretKey
	s.SourceBucket, s.DerivativeBucket = name+"-originals", name+"-derivatives"
	return s
}

// Backend returns a prepared backend, which is closed after the test.
func Backend(t testing.TB, settings config.Settings) *connections.Backend {
	t.Helper()
	b, err := connections.Open(t.Context(), settings.Shared)
	require.NoError(t, err)
	t.Cleanup(b.Close)
	require.NoError(t, b.Prepare(t.Context()))
	return b
}

// Go runs work until the test ends, or until stop is called. Both wait for it to return.
func Go(t testing.TB, work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var working sync.WaitGroup
	working.Go(func() { work(ctx) })
	stop = func() {
		cancel()
		working.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// Await returns as soon as a condition holds, for those that no event announces. It fails after a minute.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for !holds() {
		require.True(t, repeat.Pause(ctx, 20*time.Millisecond), "gave up waiting until "+what)
	}
}

// Must returns a value whose error the test does not expect: Must(f())(t).
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		require.NoError(t, err)
		return value
	}
}
