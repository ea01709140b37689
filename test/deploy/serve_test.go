package deploy_test

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func anyRunning(pids []int) bool {
	return slices.ContainsFunc(pids, func(pid int) bool {
		stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
		return syscall.Kill(pid, 0) == nil && !strings.Contains(string(stat), ") Z ")
	})
}

func TestServeSurvivesAKillAndStopsCleanlyInALongSpacedPath(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), strings.Repeat("a long, spaced name ", 8)+"é'")
	require.NoError(t, os.Mkdir(dir, 0o700))
	process, url := stack.Serve(filepath.Join(binaries, "offprint"), dir, "OFFPRINT_LEASE=2s")
	s := newServer(t, process, url, "")
	require.NoError(t, s.Run(t.Context()))
	done := s.succeeds(s.upload("a.jpg", "w=100"))

	second := run(t, dir, nil, process.Args[0], "serve", "--listen", stack.FreeAddress(), "--data-dir", "data")
	assert.Equal(t, 1, second.code)
	assert.Contains(t, second.stderr, "in use by another offprint serve")

	accepted, err := s.upload("b.jpg", "w=1000;1100;1200&format=avif")
	killed := s.Tree()
	s.Stop(syscall.SIGKILL)
	require.NoError(t, s.Run(t.Context()))
	s.succeeds(accepted, err)
	assert.NoError(t, s.Download(t.Context(), done.Variants[0], io.Discard))
	testenv.Await(t, "the killed server's processes are gone", func() bool { return !anyRunning(killed) })

	tree := s.Tree()
	require.Greater(t, len(tree), 2)
	assert.Zero(t, s.Stop(syscall.SIGTERM))
	assert.False(t, anyRunning(tree))
}

// Run as an ordinary user, every other test shows this.
func TestServeAsAnOrdinaryUser(t *testing.T) {
	t.Parallel()
	dir := testenv.Must(os.MkdirTemp(binaries, "home-"))(t)
	process, url := stack.Serve(filepath.Join(binaries, "offprint"), dir, "HOME="+dir)
	if os.Geteuid() == 0 {
		const nobody = 65534
		require.NoError(t, os.Chown(dir, nobody, nobody))
		process.Args = append(
			[]string{testenv.Must(exec.LookPath("setpriv"))(t), "--reuid=65534", "--regid=65534", "--clear-groups", "--pdeathsig=KILL"},
			process.Args...)
	}
	s := newServer(t, process, url, "")
	require.NoError(t, s.Run(t.Context()))
	assert.NoError(t, s.Download(t.Context(), s.succeeds(s.upload("a.jpg", "w=100")).Variants[0], io.Discard))
}

func TestTheAPIAndThePublicLibrariesNeedNoCgo(t *testing.T) {
	t.Parallel()
	needsCgo := func(packages ...string) string {
		listed := run(
			t,
			"../..",
			[]string{"CGO_ENABLED=1"},
			append([]string{"go", "list", "-deps", "-f", `{{if and .CgoFiles (not .Standard)}}{{.ImportPath}} {{end}}`}, packages...)...)
		require.Zero(t, listed.code, listed.stderr)
		return listed.stdout
	}
	assert.Empty(t, needsCgo("./cmd/api", "./client", "./argumentlist", "./imgix"))
	assert.Contains(t, needsCgo("./cmd/worker"), "bimg")
}
