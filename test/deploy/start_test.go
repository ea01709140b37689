package deploy_test

import (
	"net"
	"net/http"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func TestServeIsHealthyWhileItWaitsForItsDatabase(t *testing.T) {
	t.Parallel()
	silent := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer silent.Close()
	database := "OFFPRINT_DATABASE_URL=postgres://offprint@" + silent.Addr().String() + "/offprint"
	process, url := stack.Serve(filepath.Join(binaries, "offprint"), t.TempDir(), database)
	process.Health = url + "/healthz"
	s := newServer(t, process, url, "")

	require.NoError(t, s.Run(t.Context()))
	assert.Equal(t, http.StatusServiceUnavailable, get(t, url+"/readyz").status)
	assert.Zero(t, s.Stop(syscall.SIGTERM))
}
