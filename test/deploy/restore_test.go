package deploy_test

import (
	"io"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/embeddedpg"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func mustRun(t *testing.T, args ...string) {
	t.Helper()
	ended := run(t, "", nil, args...)
	require.Zero(t, ended.code, ended.stderr)
}

func TestADumpThatIsOlderThanTheBucketsIsRestored(t *testing.T) {
	ctx, services := t.Context(), startStack(t, stack.Options{})
	tools, dump := testenv.Must(embeddedpg.Binaries(""))(t), filepath.Join(t.TempDir(), "offprint.dump")
	api, worker := runBoth(t, services)
	testenv.Must(api.SetPreset(ctx, client.Preset{Name: "all", Match: "**", Query: "w=100"}))(t)
	kept, purged := api.succeeds(api.upload("kept.jpg", "")), api.succeeds(api.upload("purged.jpg", ""))
	mustRun(t, tools+"/pg_dump", "--format=custom", "--file", dump, services.Postgres.URL("postgres"))
	later := api.succeeds(api.upload("later.jpg", ""))
	require.NoError(t, api.Purge(ctx, "purged.jpg"))
	api.Stop(syscall.SIGTERM)
	worker.Stop(syscall.SIGTERM)

	mustRun(t, tools+"/pg_restore", "--clean", "--if-exists", "--no-owner", "--dbname", services.Postgres.URL("postgres"), dump)
	require.NoError(t, api.Run(ctx))
	require.NoError(t, worker.Run(ctx))
	mustRun(t, filepath.Join(binaries, "offprint"), "backfill", "--server", api.url)
	assert.Equal(t, client.Ready, testenv.Must(api.Manifest(ctx, "later.jpg"))(t).Variants[0].State)
	for _, job := range []client.Job{api.succeeds(kept, nil), purged, later} {
		assert.NoError(t, api.Download(ctx, job.Variants[0], io.Discard), job.Source.Path)
	}
}

func TestACopyOfTheDataDirectoryServes(t *testing.T) {
	s, copied := serve(t, ""), t.TempDir()
	s.succeeds(s.upload("a.jpg", "w=100"))
	s.Stop(syscall.SIGTERM)
	mustRun(t, "cp", "-a", filepath.Join(filepath.Dir(s.Log), "data"), copied)

	process, url := stack.Serve(s.Args[0], copied)
	s = newServer(t, process, url, "")
	require.NoError(t, s.Run(t.Context()))
	job := s.succeeds(s.Submit(t.Context(), client.Submission{URL: "/a.jpg?w=100"}))
	assert.Equal(t, 1, job.Counts.Cached)
	assert.NoError(t, s.Download(t.Context(), job.Variants[0], io.Discard))
}
