package api_test

import (
	"bytes"
	"io"
	"io/fs"
	"os"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// testdata/schema1 is a pg_dump and the two buckets of a deployment that was stopped with work queued. It is never made anew.
func TestWhatSchema1StoredStillOpens(t *testing.T) {
	t.Parallel()
	ctx, settings := t.Context(), testenv.Settings(t)
	settings.API.KeepJobs = 100 * 365 * 24 * time.Hour
	conn := testenv.Must(pgx.Connect(ctx, settings.DatabaseURL))(t)
	testenv.Must(conn.Exec(ctx, string(testenv.Must(os.ReadFile("testdata/schema1/database.sql"))(t))))(t)
	require.NoError(t, conn.Close(ctx))
	// An upgraded process looks for the database's objects before it reports ready, so they go in first.
	s3 := testenv.Must(testenv.Services(t).S3())(t)
	fillBucket(t, storage.NewS3(s3, settings.SourceBucket), os.DirFS("testdata/schema1/originals"))
	fillBucket(t, storage.NewS3(s3, settings.DerivativeBucket), os.DirFS("testdata/schema1/derivatives"))
	s := (&server{t: t, settings: settings}).replica()

	// No worker runs yet, so these are the stored bytes.
	named := s.get("/img/kept/a.png.pagespeed.ic-w_30.cf1bc19a4984792e402a6e4c.png")
	named.assertPixel(2, 2, red)
	assert.Contains(t, named.Header.Get("Cache-Control"), "immutable")
	for _, v := range testenv.Must(s.Job(ctx, "01a294b1-0a7f-704e-857c-7f94e69be2a2", 0))(t).Variants {
		assert.NoError(t, s.Download(ctx, v, io.Discard))
	}
	assert.Equal(t, "page_not_found", testenv.Must(s.Job(ctx, "01a294b1-0a9c-7941-822a-dfd2e717654d", 0))(t).Variants[0].Error.Code)
	assert.Equal(t, []client.Preset{{Name: "test", Match: "kept/**", Query: "w=12"}}, testenv.Must(s.Presets(ctx))(t))

	testenv.Must(s.backend.NATS.Request(settings.NATS.Name+".tasks.batch", []byte(`{"v":1,"task":4,"attempt":0}`), time.Minute))(t)
	task := testenv.Must(s.backend.Jobs.Claim(ctx, testenv.Must(s.backend.Queue.Next(ctx, jobs.Batch))(t)))(t)
	assert.Equal(t, "kept/a.png", task.Source.Path)
	require.NoError(t, s.backend.Jobs.Finish(ctx, task, jobs.Report{}))

	s.addWorker()
	for id, width := range map[string]int{"01a294b1-0ab2-74a7-bd69-52c7919977bf": 24, "01a294b1-0aba-7305-b47b-b8f5524be56b": 30} {
		job := s.wait(client.Job{ID: id}, nil)
		require.Equal(t, client.Succeeded, job.State)
		assert.Equal(t, width, job.Variants[0].Width)
	}
}

// fillBucket creates a bucket, and stores each file under its path.
func fillBucket(t *testing.T, bucket *storage.S3, files fs.FS) {
	t.Helper()
	require.NoError(t, bucket.Create(t.Context()))
	require.NoError(t, fs.WalkDir(files, ".", func(key string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content := testenv.Must(fs.ReadFile(files, key))(t)
		_, err = bucket.Put(t.Context(), key, bytes.NewReader(content), int64(len(content)), storage.Headers{})
		return err
	}))
}
