package deploy_test

import (
	"encoding/json"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func TestCommands(t *testing.T) {
	s, dir := serve(t, "token", "OFFPRINT_SIGNING_KEY=key", "OFFPRINT_IMGIX_TOKEN=other"), t.TempDir()
	env := []string{"OFFPRINT_SERVER=" + s.url, "OFFPRINT_API_TOKEN=token", "OFFPRINT_SIGNING_KEY=key", "OFFPRINT_IMGIX_TOKEN=other"}
	offprint := func(code int, args ...string) string {
		t.Helper()
		ended := run(t, dir, env, append([]string{filepath.Join(binaries, "offprint")}, args...)...)
		require.Equal(t, code, ended.code, "%v: %+v", args, ended)
		if code != 0 {
			return ended.stderr
		}
		return ended.stdout
	}
	write(t, filepath.Join(dir, "trip/day 1/a #1.jpg"), photo)
	write(t, filepath.Join(dir, "trip/notes.txt"), []byte("no image"))
	write(t, filepath.Join(dir, "cut.jpg"), photo[:len(photo)/2])

	offprint(0, "upload", "trip", "--query", "w=40;80&webp", "--out", "out")
	assert.Equal(
		t,
		[]string{"trip/day 1/a #1_jpg-w40.webp", "trip/day 1/a #1_jpg-w80.webp"},
		testenv.Must(fs.Glob(os.DirFS(filepath.Join(dir, "out")), "*/*/*"))(t),
	)

	const source, escaped = "trip/day 1/a #1.jpg", "/trip/day%201/a%20%231.jpg"
	var job client.Job
	require.NoError(t, json.Unmarshal([]byte(offprint(0, "submit", escaped+"?w=40;60&webp", "--json")), &job))
	assert.Equal(t, client.Counts{Total: 2, Ready: 2, Cached: 1}, job.Counts)
	assert.Contains(t, offprint(0, "status", job.ID), job.Variants[1].URL)
	assert.Contains(t, offprint(0, "status"), job.ID)
	assert.Contains(t, offprint(0, "expand", escaped+"?w=60&webp", "--server", "http://"+stack.FreeAddress()), job.Variants[1].Key)
	for _, route := range []string{"/img", "/imgix", "/riapi"} {
		assert.Equal(
			t,
			http.StatusOK,
			get(t, strings.TrimSpace(offprint(0, "sign", s.url+route+"/"+source+"?w=30", "--expires", "1h"))).status,
			route,
		)
	}

	offprint(0, "purge", source)
	offprint(0, "preset", "set", "trips", "--match", "trip/**", "--query", "w=20")
	assert.Contains(t, offprint(0, "preset"), "trip/**")
	assert.Contains(t, offprint(0, "backfill", "trip/"), "succeeded, 1 scanned, 1 submitted")
	assert.Len(t, testenv.Must(s.Manifest(t.Context(), source))(t).Variants, 1)

	assert.NotContains(t, offprint(0, "doctor"), "FAIL")
	assert.Contains(t, offprint(0, "completion", "bash"), "complete ")
	assert.Contains(t, offprint(0, "--version"), "offprint version")
	assert.Equal(t, offprint(0, "--version"), offprint(0, "version"))

	assert.Contains(t, offprint(1, "upload", "cut.jpg", "--query", "w=40"), "1 of 1 files failed")
	warnings := func(args ...string) string {
		t.Helper()
		ended := run(t, dir, env, append([]string{filepath.Join(binaries, "offprint")}, args...)...)
		require.Zero(t, ended.code, "%v: %+v", args, ended)
		return ended.stderr
	}
	assert.Regexp(t, `cut.jpg: .* \(damaged_source\)\nwarning: 1 of 2 originals failed\n$`, warnings("backfill", "--query", "w=20"))
	assert.Contains(t, warnings("purge", "--original", "missing.jpg"), "nothing matched")
	assert.Contains(t, warnings("preset", "set", "trips", "--match", "trip/", "--query", "w=20"), `did you mean "trip/**"?`)
	assert.Contains(t, warnings("doctor", "--memory-budget", "2"), "OFFPRINT_MEMORY_BUDGET")
	assert.Contains(
		t,
		offprint(1, "doctor", "--s3-endpoint", "http://"+stack.FreeAddress(), "--s3-access-key", "a", "--s3-secret-key", "b"),
		"checks failed",
	)
	assert.Contains(t, offprint(2, "expand", "/a.jpg?w=wide"), "w:")
	assert.Contains(t, offprint(2, "serve", "--listen", ":0", "--api-token", ""), "OFFPRINT_API_TOKEN")
	assert.Contains(t, offprint(3, "status", "--server", "http://"+stack.FreeAddress()), "cannot reach")
	assert.Contains(t, offprint(4, "status", "--token", "wrong"), "API token")
	assert.Contains(t, offprint(5, "submit", "/missing.jpg?w=4"), "missing.jpg")
}
