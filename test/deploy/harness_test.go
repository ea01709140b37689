// Package deploy_test runs the built binaries, as an operator would.
package deploy_test

import (
	"bytes"
	"context"
	"io"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

var (
	binaries string
	photo    = testimage.JPEG(testimage.Landscape(1200, 800, 1))
)

func TestMain(m *testing.M) {
	var err error
	if binaries, err = os.MkdirTemp("", "offprint-test-"); err == nil {
		err = os.Chmod(binaries, 0o755) // one test runs as another user
	}
	if err == nil {
		err = stack.Build(context.Background(), binaries)
	}
	if err != nil {
		log.Fatal(err)
	}
	m.Run()
	_ = os.RemoveAll(binaries)
}

// A server is an API, in whichever process.
type server struct {
	*client.Client
	*stack.Process
	t   *testing.T
	url string
}

func newServer(t *testing.T, process *stack.Process, url, token string) *server {
	t.Cleanup(func() { process.Stop(syscall.SIGTERM) })
	return &server{testenv.Must(client.New(url, client.Options{Token: token, Attempts: 1}))(t), process, t, url}
}

// serve returns a running `offprint serve`.
func serve(t *testing.T, token string, env ...string) *server {
	t.Parallel()
	process, url := stack.Serve(filepath.Join(binaries, "offprint"), t.TempDir(), append(env, "OFFPRINT_API_TOKEN="+token)...)
	s := newServer(t, process, url, token)
	require.NoError(t, s.Run(t.Context()))
	return s
}

func (s *server) succeeds(job client.Job, err error) client.Job {
	s.t.Helper()
	require.NoError(s.t, err)
	job = testenv.Must(s.Job(s.t.Context(), job.ID, time.Minute))(s.t)
	require.Equal(s.t, client.Succeeded, job.State, "%+v", job)
	return job
}

func (s *server) upload(path, query string) (client.Job, error) {
	return s.Upload(s.t.Context(), path, bytes.NewReader(photo), query)
}

type answer struct {
	status int
	header http.Header
	body   string
}

// send takes headers in pairs.
func send(t *testing.T, method, url string, body io.Reader, headers ...string) answer {
	t.Helper()
	request := testenv.Must(http.NewRequestWithContext(t.Context(), method, url, body))(t)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return answer{body: err.Error()}
	}
	defer response.Body.Close()
	return answer{response.StatusCode, response.Header, string(testenv.Must(io.ReadAll(response.Body))(t))}
}

func get(t *testing.T, url string, headers ...string) answer {
	t.Helper()
	return send(t, http.MethodGet, url, nil, headers...)
}

func read(t *testing.T, file string) string { return string(testenv.Must(os.ReadFile(file))(t)) }

func write(t *testing.T, file string, content []byte) string {
	require.NoError(t, os.MkdirAll(filepath.Dir(file), 0o755))
	require.NoError(t, os.WriteFile(file, content, 0o600))
	return file
}

type outcome struct {
	code           int
	stdout, stderr string
}

func run(t *testing.T, dir string, env []string, args ...string) outcome {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, append(stack.CleanEnvironment(), env...), &stdout, &stderr
	require.NoError(t, cmd.Start())
	_ = cmd.Wait()
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// startStack returns services of a test's own, which it may stop.
func startStack(t *testing.T, options stack.Options) *stack.Stack {
	t.Parallel()
	options.Dir = t.TempDir()
	services := testenv.Must(stack.Start(t.Context(), options))(t)
	t.Cleanup(services.Close)
	return services
}

// addAPI does not start it.
func addAPI(t *testing.T, services *stack.Stack, env ...string) *server {
	address := stack.FreeAddress()
	return newServer(t, services.API(binaries, "api", address, env...), "http://"+address, "")
}

// runBoth starts an API and a worker.
func runBoth(t *testing.T, services *stack.Stack, env ...string) (api *server, worker *stack.Process) {
	api, worker = addAPI(t, services, env...), services.Worker(binaries, "worker", env...)
	require.NoError(t, api.Run(t.Context()))
	require.NoError(t, worker.Run(t.Context()))
	return api, worker
}
