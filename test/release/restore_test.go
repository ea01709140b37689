package release_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/minio/minio-go/v7"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/app/embeddedpg"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

var buckets = []string{"originals", "derivatives"}

// startServices returns empty servers, so that a deployment can have the default names.
func startServices(t *testing.T) *stack.Stack {
	t.Helper()
	services := testenv.Must(stack.Start(t.Context(), stack.Options{Dir: t.TempDir()}))(t)
	t.Cleanup(services.Close)
	return services
}

func connectJetStream(t *testing.T, services *stack.Stack) jetstream.JetStream {
	t.Helper()
	conn := testenv.Must(nats.Connect("nats://" + services.NATSAddresses[0]))(t)
	t.Cleanup(conn.Close)
	return testenv.Must(jetstream.New(conn))(t)
}

func execSQL(t *testing.T, databaseURL, statements string) {
	t.Helper()
	conn := testenv.Must(pgx.Connect(t.Context(), databaseURL))(t)
	defer conn.Close(t.Context())
	testenv.Must(conn.Exec(t.Context(), statements))(t)
}

func writeFile(t *testing.T, name string, content []byte) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o750))
	require.NoError(t, os.WriteFile(name, content, 0o640))
}

// restoreFleet fills PostgreSQL, NATS and MinIO, starts this checkout's API and worker on them, and returns the API's URL.
func restoreFleet(t *testing.T, stored snapshot) string {
	t.Helper()
	ctx, built, services := t.Context(), currentBinaries(t), startServices(t)
	execSQL(t, services.Postgres.URL("postgres"), stored.Database)
	// The sweeper would publish the tasks again, and so hide a ticket that cannot be read.
	execSQL(t, services.Postgres.URL("postgres"), "UPDATE tasks SET due_at = now() + interval '1 day'")

	s3 := testenv.Must(services.S3())(t)
	for _, bucket := range buckets {
		require.NoError(t, s3.MakeBucket(ctx, bucket, minio.MakeBucketOptions{}))
	}
	for _, file := range stored.Files {
		bucket, key, _ := strings.Cut(file.Name, "/")
		testenv.Must(s3.PutObject(ctx, bucket, key, bytes.NewReader(file.Content), int64(len(file.Content)), minio.PutObjectOptions{}))(t)
	}

	js := connectJetStream(t, services)
	for _, stream := range stored.Streams {
		created := testenv.Must(js.CreateStream(ctx, stream.Config))(t)
		for _, consumer := range stream.Consumers {
			testenv.Must(created.CreateConsumer(ctx, consumer))(t)
		}
		for _, message := range stream.Messages {
			testenv.Must(js.PublishMsg(ctx, &nats.Msg{Subject: message.Subject, Header: message.Header, Data: []byte(message.Data)}))(t)
		}
	}

	address := stack.FreeAddress()
	run(t, services.API(built, "api", address, storedSettings...))
	run(t, services.Worker(built, "worker", storedSettings...))
	return "http://" + address
}

// restoreDataDirectory lays out a data directory, starts this checkout's `offprint serve` on it, and returns its URL.
func restoreDataDirectory(t *testing.T, stored snapshot) string {
	t.Helper()
	dir := t.TempDir()
	dataDir := filepath.Join(dir, "data")
	for _, file := range stored.Files {
		name := filepath.Join(dataDir, file.Name)
		writeFile(t, name, file.Content)
		require.NoError(t, os.Chtimes(name, file.Modified, file.Modified))
	}
	restoreCluster(t, stored, filepath.Join(dataDir, stored.Cluster))
	server, url := stack.Serve(filepath.Join(currentBinaries(t), "offprint"), dir, storedSettings...)
	run(t, server)
	return url
}

// restoreCluster loads the dump into a new cluster, and moves that to where the release kept it.
func restoreCluster(t *testing.T, stored snapshot, target string) {
	t.Helper()
	workshop := t.TempDir()
	cluster := testenv.Must(embeddedpg.Open(t.Context(), workshop))(t)
	t.Cleanup(cluster.Close)
	require.NoError(t, cluster.Start(t.Context()))
	require.Equal(t, stored.Login, loginOf(t, cluster.URL("postgres")), "a released cluster has only its own role")
	execSQL(t, cluster.URL("postgres"), stored.Database)
	cluster.Stop(syscall.SIGINT)

	made := filepath.Join(workshop, findCluster(t, workshop))
	owner, isUnix := testenv.Must(os.Stat(made))(t).Sys().(*syscall.Stat_t)
	require.True(t, isUnix)
	require.NoError(t, os.MkdirAll(filepath.Dir(target), 0o700))
	require.NoError(t, os.Chown(filepath.Dir(target), int(owner.Uid), int(owner.Gid)))
	require.NoError(t, os.Rename(made, target))
}

// loginOf returns ROLE@DATABASE.
func loginOf(t *testing.T, databaseURL string) string {
	t.Helper()
	parsed := testenv.Must(pgx.ParseConfig(databaseURL))(t)
	return parsed.User + "@" + parsed.Database
}

// findCluster returns the folder below dir that is a PostgreSQL cluster.
func findCluster(t *testing.T, dir string) string {
	t.Helper()
	var found string
	require.NoError(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Name() != "PG_VERSION" {
			return err
		}
		found = filepath.Dir(name)
		return fs.SkipAll
	}))
	require.NotEmpty(t, found, "%s holds no cluster", dir)
	return found
}
