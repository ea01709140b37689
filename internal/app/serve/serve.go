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
	dataDir, err := filepath.Abs(settings.DataDir)
	if err != nil {
		return config.Errorf("data-dir", "%w", err)
	}
	settings.DataDir = dataDir
	lock, err := lockDataDir(dataDir)
	if err != nil {
		return config.Errorf("data-dir", "%w", err)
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
		cluster, err := startPostgres(ctx, dataDir, stop)
		if err != nil {
			return err
		}
		defer cluster.Close()
		settings.DatabaseURL = cluster.URL("postgres")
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
	backend, err := connections.Open(ctx, settings.Shared, natsOptions...)
	if err != nil {
		return err
	}
	defer backend.Close()
	err = run(ctx, settings, backend, listener)
	if cause := context.Cause(ctx); errors.Is(cause, errPostgresStopped) {
		return cause
	}
	return err
}

// run stops the worker only after the API, whose last requests may still wait for renders.
func run(ctx context.Context, settings config.Settings, backend *connections.Backend, listener net.Listener) error {
	working, stopWorker := context.WithCancel(context.WithoutCancel(ctx))
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return workerprocess.Run(working, settings, backend) })
	group.Go(func() error {
		defer stopWorker()
		return apiserver.Run(ctx, settings, backend, listener)
	})
	return group.Wait()
}

// lockDataDir creates the folder, and makes sure that no other server uses it.
func lockDataDir(dir string) (*flock.Flock, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, err
	}
	if !locked {
		return nil, fmt.Errorf("%s is in use by another offprint serve; stop that one, or choose another folder", dir)
	}
	return lock, nil
}

var errPostgresStopped = errors.New("the embedded PostgreSQL server stopped; postgres/log in the data directory says why")

// startPostgres calls stop if the server ends by itself.
func startPostgres(ctx context.Context, dataDir string, stop context.CancelCauseFunc) (*embeddedpg.Cluster, error) {
	cluster, err := embeddedpg.Open(ctx, filepath.Join(dataDir, "postgres"))
	if err != nil {
		return nil, err
	}
	if err := cluster.Start(ctx); err != nil {
		cluster.Close()
		return nil, err
	}
	// This file is for psql and pg_dump.
	if err := os.WriteFile(filepath.Join(dataDir, "database-url"), []byte(cluster.URL("postgres")+"\n"), 0o600); err != nil {
		cluster.Close()
		return nil, fmt.Errorf("write the database's URL: %w", err)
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
