// Package release_test holds the built binaries and the public packages to what each release promised.
// The promises are recordings of a release, one folder of testdata each. See docs/compatibility.md.
package release_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// binaries is the folder of this checkout's offprint, api and worker.
var binaries string

var build = sync.OnceValue(func() error { return stack.Build(context.Background(), binaries) })

func TestMain(m *testing.M) {
	var err error
	binaries, err = os.MkdirTemp("", "offprint-release-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	_ = os.RemoveAll(binaries)
	os.Exit(code)
}

// currentBinaries builds this checkout, once, and returns the folder of its binaries.
func currentBinaries(t *testing.T) string {
	t.Helper()
	dependOnSources(t)
	require.NoError(t, build())
	return binaries
}

// dependOnSources looks at the product's files. These tests import few of them,
// so `go test` would otherwise repeat a cached pass after the product has changed.
func dependOnSources(t *testing.T) {
	t.Helper()
	for _, name := range slices.Concat([]string{"go.mod", "cmd", "internal"}, publicPackages) {
		require.NoError(t, filepath.Walk(filepath.Join("../..", name), func(_ string, _ os.FileInfo, err error) error { return err }))
	}
}

// eachBaseline runs a check for every recorded release, and gives it the recording's folder.
func eachBaseline(t *testing.T, check func(t *testing.T, baseline string)) {
	t.Helper()
	entries := testenv.Must(os.ReadDir("testdata"))(t)
	require.NotEmpty(t, entries)
	for _, entry := range entries {
		t.Run(entry.Name(), func(t *testing.T) { check(t, filepath.Join("testdata", entry.Name())) })
	}
}

// firstBaseline is what the tests spoil to show that a gate can fail.
const firstBaseline = "testdata/425bcb4"

func readLines(t *testing.T, baseline, name string) []string {
	t.Helper()
	content := strings.TrimSpace(string(testenv.Must(os.ReadFile(filepath.Join(baseline, name)))(t)))
	require.NotEmpty(t, content)
	return strings.Split(content, "\n")
}

// missing returns the promised lines that were not found.
func missing(promised, found []string) []string {
	return slices.DeleteFunc(slices.Clone(promised), func(line string) bool { return slices.Contains(found, line) })
}

// run starts a server, and stops it after the test.
func run(t *testing.T, process *stack.Process) {
	t.Helper()
	t.Cleanup(func() { process.Stop(syscall.SIGTERM) })
	require.NoError(t, process.Run(t.Context()))
}

// An answer is a whole HTTP response.
type answer struct {
	status int
	body   []byte
}

func request(t *testing.T, method, url string, body []byte) answer {
	t.Helper()
	message := testenv.Must(http.NewRequestWithContext(t.Context(), method, url, bytes.NewReader(body)))(t)
	if json.Valid(body) {
		message.Header.Set("Content-Type", "application/json")
	}
	response, err := http.DefaultClient.Do(message)
	require.NoError(t, err)
	defer response.Body.Close()
	return answer{status: response.StatusCode, body: testenv.Must(io.ReadAll(response.Body))(t)}
}

// decode returns the JSON of an answer, which must be a success.
func decode[T any](t *testing.T, a answer) T {
	t.Helper()
	require.Less(t, a.status, http.StatusMultipleChoices, string(a.body))
	var value T
	require.NoError(t, json.Unmarshal(a.body, &value))
	return value
}

// leaves returns the strings, numbers, booleans and nulls of a JSON document, by paths such as .variants[0].key.
func leaves(t *testing.T, document []byte) map[string]any {
	t.Helper()
	var root any
	require.NoError(t, json.Unmarshal(document, &root), string(document))
	found := map[string]any{}
	addLeaves(found, "", root)
	return found
}

func addLeaves(found map[string]any, path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for name, member := range value {
			addLeaves(found, path+"."+name, member)
		}
	case []any:
		for i, element := range value {
			addLeaves(found, fmt.Sprintf("%s[%d]", path, i), element)
		}
	default:
		found[path] = value
	}
}
