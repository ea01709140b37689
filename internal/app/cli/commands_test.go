package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/command"
)

type result struct {
	code   int
	stdout string
	stderr string
}

// offprint runs a command line, split at its spaces, in this process.
func offprint(line string) result {
	var stdout, stderr bytes.Buffer
	root := Root()
	root.SetArgs(strings.Split(line, " "))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	code := command.Main(root)
	return result{code: code, stdout: stdout.String(), stderr: stderr.String()}
}

// useServer points the commands at a handler, and moves to a folder that holds a.jpg.
func useServer(t *testing.T, handle http.HandlerFunc) *httptest.Server {
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	t.Setenv("OFFPRINT_SERVER", server.URL)
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("a.jpg", []byte("\xff\xd8\xff"), 0o600))
	return server
}

func TestAMistakeIsExplainedInPlainWords(t *testing.T) {
	server := useServer(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/v1/presets":
			fmt.Fprint(w, "<html>")
		case "/v1/jobs/secret":
			w.WriteHeader(http.StatusUnauthorized)
		default:
			http.NotFound(w, r)
		}
	})
	data := filepath.Join(t.TempDir(), "data")
	for _, test := range []struct {
		line string
		code int
		want string
	}{
		{line: "serve --lisen x", code: 2, want: "unknown flag: --lisen; did you mean --listen?"},
		{line: "serve -listen x", code: 2, want: "did you mean --listen?"},
		{line: "serve --data_dir x", code: 2, want: "did you mean --data-dir?"},
		{line: "serve --lease 5", code: 2, want: "--lease: want a duration with its unit"},
		{line: "serve --sign-names=yes", code: 2, want: "--sign-names: want true or false"},
		{line: "serve here", code: 2, want: `serve takes only flags, but got "here"`},
		{line: "status --limit ten", code: 2, want: "--limit: want a whole number"},
		{line: "submit", code: 2, want: "submit takes URL, but got no argument"},
		{line: "submit a --no-wait --out b", code: 2, want: "--no-wait and --out cannot be used together"},
		{line: "preset set a", code: 2, want: "--query is required"},
		{line: "preset lsit", code: 2, want: "did you mean list?"},
		{line: "upload b.jpg", code: 5, want: "cannot open b.jpg: no such file"},
		{line: "serve --data-dir a.jpg/data", code: 1, want: "a file is in the way"},
		{line: "serve --data-dir " + data + " --listen " + server.Listener.Addr().String(), code: 1, want: "stop the program that has"},
		{line: "preset", code: 1, want: "is not Offprint's; check --server"},
		{line: "status", code: 5, want: "is the right URL"},
		{line: "status secret", code: 4, want: "wants its API token"},
		{line: "status secret --token wrong", code: 4, want: "refuses this API token"},
		{line: "backfill --token a\nb", code: 3, want: "holds a line break"},
		{line: "backfill --server " + strings.Replace(server.URL, "http", "https", 1), code: 3, want: "must start with http://"},
	} {
		ended := offprint(test.line)
		assert.Equal(t, test.code, ended.code, test.line)
		assert.Contains(t, ended.stderr, test.want, test.line)
		assert.NotRegexp(t, `strconv|dial tcp|listen tcp|mkdir|stat |net/http|arg\(s\)|invalid character`, ended.stderr, test.line)
	}
}

func TestEveryCommandThatShowsVariantsShowsTheirWarnings(t *testing.T) {
	useServer(t, func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"state": "succeeded", "finished_at": "2026-01-01T00:00:00Z", "variants": [
			{"state": "ready", "config": {"w": 10}, "warnings": ["no profile", "one frame"]},
			{"state": "ready", "config": {"w": 20}, "warnings": ["no profile"]}]}`)
	})
	lines := []string{"upload a.jpg", "submit /a.jpg", "status id", "status id --wait", "status id --retry", "status id --cancel"}
	for _, line := range lines {
		assert.Contains(t, offprint(line).stdout, "  warning: no profile (every variant)\n  warning: one frame (w=10)\n", line)
		assert.Contains(t, offprint(line+" --json").stdout, `"warnings":["no profile","one frame"]`, line)
	}

	variants := make([]client.Variant, 6)
	for i := range 5 {
		variants[i] = client.Variant{Config: argumentlist.Config{Width: i + 1}, Warnings: "one frame"}
	}
	assert.Equal(t, "  warning: one frame (w=1, w=2, w=3 and 2 more)\n", describeWarnings(variants))
}

func TestAnUploadWithoutVariantsShowsItsPreview(t *testing.T) {
	const preview = "http://127.0.0.1/img/a.jpg?w=800"
	assert.Contains(t, describeJob(client.Job{PreviewURL: preview}, nil), "preview: "+preview)
}

func TestRemovingNothingSaysSoOnStandardError(t *testing.T) {
	useServer(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.RequestURI, "gone") {
			w.Header().Set("Offprint-Warning", "nothing matched")
		}
		w.WriteHeader(http.StatusNoContent)
	})
	const warning = "warning: nothing matched\n"
	for _, line := range []string{"purge gone", "purge --prefix gone", "purge --original gone", "preset delete gone"} {
		assert.Equal(t, result{stderr: warning}, offprint(line), line)
	}
	assert.Equal(t, result{stdout: "Purged the derivatives of here\n", stderr: warning}, offprint("purge gone here"))
	assert.Equal(t, result{stdout: `{"purged":"gone"}` + "\n", stderr: warning}, offprint("purge gone --json"))
}

func TestALongListOfFailuresIsCutShortAndCanBeHadWhole(t *testing.T) {
	useServer(t, func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, "/failures") {
			fmt.Fprint(w, `{"id": "b1", "state": "succeeded", "query": "w=1", "scanned": 70, "failed": 60}`)
			return
		}
		page := client.BackfillFailureList{Failures: make([]client.BackfillFailure, 30)}
		if r.URL.Query().Get("cursor") == "" {
			page.NextCursor = "second"
		}
		assert.NoError(t, json.NewEncoder(w).Encode(page))
	})
	ended := offprint("backfill")
	assert.Zero(t, ended.code)
	assert.Equal(t, 21, strings.Count(ended.stderr, "\n"))
	assert.Contains(t, ended.stderr, "60 of 70 originals failed. To list them all: offprint backfill --failures b1\n")
	assert.Equal(t, 60, strings.Count(offprint("backfill --failures b1").stdout, "\n"))
}

func TestCtrlCDuringAWaitSaysWhatGoesOn(t *testing.T) {
	for line, want := range map[string]string{
		"submit /a.jpg": "offprint: interrupted; the job goes on. To wait for it: offprint status id1 --wait\n",
		"backfill":      "offprint: interrupted; the backfill goes on.\nTo wait for it: offprint backfill --follow id1\n",
		"upload a.jpg":  "offprint: interrupted; 1 of 1 files are stored, and their jobs go on",
		"status":        "offprint: interrupted\n",
	} {
		t.Run(line, func(t *testing.T) {
			var interrupt sync.Once
			useServer(t, func(w http.ResponseWriter, r *http.Request) {
				if r.Method != http.MethodGet {
					_, _ = io.Copy(io.Discard, r.Body)
					fmt.Fprint(w, `{"id": "id1", "state": "running"}`)
					return
				}
				interrupt.Do(func() { assert.NoError(t, syscall.Kill(os.Getpid(), syscall.SIGINT)) })
				<-r.Context().Done()
			})
			ended := offprint(line)
			assert.Equal(t, 130, ended.code)
			assert.True(t, strings.HasPrefix(ended.stderr, want), ended.stderr)
		})
	}
}

func TestTheStatusLineNeverWraps(t *testing.T) {
	var out bytes.Buffer
	columns := 0
	line := &statusLine{out: &out, columns: func() int { return columns }}
	line.show("no terminal")
	line.clear()
	assert.Empty(t, out.String())

	for _, columns = range []int{80, 40, 10} {
		out.Reset()
		line.show("%s", strings.Repeat("写\n", 100))
		text, erasesFirst := strings.CutPrefix(out.String(), eraseLine)
		assert.True(t, erasesFirst)
		assert.Regexp(t, `^[ -~]+$`, text)
		assert.Less(t, len(text+"^C"), columns)
	}
}
