// Package serve runs the API and a worker in one process, along with
// whichever of NATS, PostgreSQL and the object store the settings leave out.
package serve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/internal/app/apiserver"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/app/embeddedpg"
	"github.com/offprint-dev/offprint/internal/app/workerprocess"
	"github.com/offprint-dev/offprint/internal/base/config"
)

// Serve runs until ctx ends, and leaves nothing running.
func Serve(ctx context.Context, settings config.Settings) error {
	lock, err := lockDataDir(&settings)
	if err != nil {
		return err
	}
	defer lock.Close()
	listener, err := apiserver.Listen(ctx, settings)
	if err != nil {
		return err
	}
	defer listener.Close()

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if settings.DatabaseURL == "" {
		cluster, err := startPostgres(ctx, &settings, stop)
		if err != nil {
			return err
		}
		defer cluster.Close()
	}
	var natsOptions []nats.Option
	if settings.NATS.URL == "" {
		queue, err := startNATS(filepath.Join(settings.DataDir, "nats"))
		if err != nil {
			return err
		}
		defer queue.WaitForShutdown()
		defer queue.Shutdown()
		natsOptions = append(natsOptions, nats.InProcessServer(queue))
	}
	settings.Worker.ScratchDir = cmp.Or(settings.Worker.ScratchDir, filepath.Join(settings.DataDir, "scratch"))
	b, err := connections.Open(ctx, settings.Shared, natsOptions...)
	if err != nil {
		return err
	}
	defer b.Close()
	err = run(ctx, settings, b, listener)
	if cause := context.Cause(ctx); errors.Is(cause, errPostgresStopped) {
		return cause
	}
	return err
}

// run stops the worker only after the API, whose last requests may still wait for renders.
func run(ctx context.Context, settings config.Settings, b *connections.Backend, listener net.Listener) error {
	working, stopWorker := context.WithCancel(context.WithoutCancel(ctx))
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return workerprocess.Run(working, settings, b) })
	group.Go(func() error {
		defer stopWorker()
		return apiserver.Run(ctx, settings, b, listener)
	})
	return group.Wait()
}

func lockDataDir(settings *config.Settings) (*flock.Flock, error) {
	dir, err := filepath.Abs(settings.DataDir)
	if err == nil {
		err = os.MkdirAll(dir, 0o750)
	}
	if err != nil {
		return nil, config.Errorf("data-dir", "%w", err)
	}
	settings.DataDir = dir
	lock := flock.New(filepath.Join(dir, "lock"))
	if locked, err := lock.TryLock(); !locked {
		return nil, config.Errorf("data-dir", "%w", cmp.Or(err, fmt.Errorf("%s is in use by another offprint serve; stop that one, or choose another folder", dir)))
	}
	return lock, nil
}

var errPostgresStopped = errors.New("the embedded PostgreSQL server stopped; postgres/log in the data directory says why")

func startPostgres(ctx context.Context, settings *config.Settings, stop context.CancelCauseFunc) (*embeddedpg.Cluster, error) {
	cluster, err := embeddedpg.Open(ctx, filepath.Join(settings.DataDir, "postgres"))
	if err != nil {
		return nil, err
	}
	settings.DatabaseURL = cluster.URL("postgres")
	// For psql and pg_dump.
	if err := cmp.Or(cluster.Start(ctx), os.WriteFile(filepath.Join(settings.DataDir, "database-url"), []byte(settings.DatabaseURL+"\n"), 0o600)); err != nil {
		cluster.Close()
		return nil, err
	}
	go func() {
		<-cluster.Exited()
		stop(errPostgresStopped)
	}()
	return cluster, nil
}

// startNATS starts with an empty stream: PostgreSQL has every task, and a store that a crash has torn cannot get in the way.
func startNATS(dir string) (*server.Server, error) {
	if err := os.RemoveAll(dir); err != nil {
		return nil, err
	}
	queue, err := server.NewServer(&server.Options{JetStream: true, StoreDir: dir, DontListen: true, NoSigs: true, NoLog: true})
	if err != nil {
		return nil, err
	}
	queue.Start()
	if !queue.ReadyForConnections(10 * time.Second) {
		queue.Shutdown()
		return nil, errors.New("the embedded NATS server did not start")
	}
	return queue, nil
}
