package workerprocess_test

import (
	"context"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/app/workerprocess"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func TestARenderProcessThatCannotStartIsReportedWithoutWaitingForTheDatabase(t *testing.T) {
	t.Setenv("LANG", strings.Repeat("x", 4<<20)) // more than the kernel hands to a new process
	silent := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer silent.Close()
	settings := config.Defaults()
	settings.DataDir = t.TempDir()
	settings.Worker.ScratchDir = t.TempDir()
	settings.DatabaseURL = "postgres://offprint@" + silent.Addr().String() + "/offprint"
	settings.NATS.URL = "nats://" + silent.Addr().String()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	b := testenv.Must(connections.Open(ctx, settings.Shared))(t)
	defer b.Close()

	assert.ErrorContains(t, workerprocess.Run(ctx, settings, b), "start a render process")
	assert.NoError(t, ctx.Err())
}
