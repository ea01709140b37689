package renderpool

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
	"github.com/offprint-dev/offprint/internal/worker/sandbox"
)

func TestMain(m *testing.M) {
	ServeIfChild()
	m.Run()
}

func newPool(t *testing.T, maxTasks int) *Pool {
	policy := sandbox.Policy{Scratch: t.TempDir()}
	pool := New(Options{Size: 1, Timeout: time.Minute, MaxTasks: maxTasks, MaxMemory: 1 << 40, Sandbox: policy})
	t.Cleanup(pool.Close)
	return pool
}

func open(t *testing.T, pool *Pool) *Session {
	file := filepath.Join(pool.options.Sandbox.Scratch, "a")
	require.NoError(t, os.WriteFile(file, testimage.PNG(testimage.Quadrants(40, 20)), 0o600))
	session, err := pool.Acquire(t.Context())
	require.NoError(t, err)
	header, err := session.Open(t.Context(), render.Input{File: file,
		Limits: render.Limits{SourcePixels: 1e6, Output: config.Defaults().OutputLimits()}})
	require.NoError(t, err)
	require.Equal(t, 40, header.Stored.W)
	return session
}

// use runs an empty task, and returns the child that took it.
func use(t *testing.T, pool *Pool) *os.Process {
	session := open(t, pool)
	defer session.Release(t.Context())
	return session.child.cmd.Process
}

func TestAChildIsKeptAndThenRecycled(t *testing.T) {
	pool := newPool(t, 2)
	first, second, third := use(t, pool), use(t, pool), use(t, pool)
	assert.Same(t, first, second)
	assert.NotSame(t, second, third)
	assert.ErrorIs(t, first.Signal(syscall.Signal(0)), os.ErrProcessDone)
}

func TestACrashFailsOneCall(t *testing.T) {
	pool := newPool(t, 100)
	session := open(t, pool)
	require.NoError(t, session.child.cmd.Process.Kill())
	assert.True(t, fault.Is(session.Decode(t.Context(), []argumentlist.Config{{}}), fault.RenderCrashed))
	session.Release(t.Context())
	use(t, pool)
}

func TestAChildThatDiedIdleFailsNoTask(t *testing.T) {
	pool := newPool(t, 100)
	idle := use(t, pool)
	require.NoError(t, idle.Kill())
	assert.NotSame(t, idle, use(t, pool))
}

func TestAStuckChildIsKilledAtItsDeadline(t *testing.T) {
	pool := newPool(t, 100)
	session := open(t, pool)
	defer session.Release(context.Background())
	pipe := filepath.Join(pool.options.Sandbox.Scratch, "never-written")
	require.NoError(t, syscall.Mkfifo(pipe, 0o600))
	pool.options.Timeout = 10 * time.Millisecond
	_, err := session.Open(t.Context(), render.Input{File: pipe})
	assert.True(t, fault.Is(err, fault.RenderTimeout), err)
	assert.False(t, session.Alive())
}

func TestAChildGetsNoCredentials(t *testing.T) {
	for _, variable := range []string{"OFFPRINT_S3_SECRET_KEY", "AWS_SECRET_ACCESS_KEY", "PGPASSWORD"} {
		t.Setenv(variable, "hush-hush")
	}
	assert.NotContains(t, strings.Join(childEnvironment(sandbox.Policy{}), " "), "hush-hush")
}
