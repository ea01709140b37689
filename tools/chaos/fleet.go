package main

import (
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

// A fleet is two APIs and three workers, on a three-node JetStream cluster, PostgreSQL with a standby, and MinIO.
type fleet struct {
	*stack.Stack
	binaries string
	apis     []*stack.Process
	workers  []*stack.Process
	store    *storeProxy
	queue    *queueProxy // only the first API goes through it
	database *pgxpool.Pool

	balancer *balancer
	client   *client.Client
}

func startFleet(ctx context.Context, o options) (*fleet, error) {
	binaries := filepath.Join(o.dir, "bin")
	if err := build(ctx, binaries, o.sabotage); err != nil {
		return nil, err
	}
	services, err := stack.Start(ctx, stack.Options{Dir: o.dir, NATSNodes: 3, Standby: true})
	if err != nil {
		return nil, err
	}
	f := &fleet{
		Stack:    services,
		binaries: binaries,
		store:    newStoreProxy(services.S3Address),
		queue:    &queueProxy{},
		balancer: &balancer{},
	}
	if err := f.launch(ctx, o); err != nil {
		f.close()
		return nil, err
	}
	return f, nil
}

func (f *fleet) launch(ctx context.Context, o options) error {
	env := []string{
		fmt.Sprint("OFFPRINT_LEASE=", o.lease),
		"OFFPRINT_DELIVERY_WAIT=1s",
		// Clean-up runs all the time, so that it races with everything else.
		"OFFPRINT_CLEANUP_INTERVAL=2s",
		"OFFPRINT_ORPHAN_INTERVAL=3s",
		"OFFPRINT_KEEP_OUTDATED=1s",
		// The bucket is small and the crashes are many, so any share of orphans is plausible.
		"OFFPRINT_ORPHAN_LIMIT=100",
	}
	binaries := f.binaries
	if o.release != "" {
		binaries = filepath.Join(o.dir, "release")
		if err := stack.BuildCommit(ctx, binaries, o.release); err != nil {
			return err
		}
	}
	proxied, err := f.queue.listen(f.NATSAddresses)
	if err != nil {
		return err
	}
	for i, queue := range [][]string{proxied, f.NATSAddresses} {
		address := stack.FreeAddress()
		own := []string{"OFFPRINT_S3_ENDPOINT=" + f.store.listen(nil), "OFFPRINT_NATS_URL=" + strings.Join(queue, ",")}
		f.apis = append(f.apis, f.API(binaries, fmt.Sprint("api-", i), address, append(own, env...)...))
		f.balancer.addresses = append(f.balancer.addresses, address)
	}
	for i := range 3 {
		worker := f.Worker(binaries, fmt.Sprint("worker-", i), env...)
		worker.Env = append(worker.Env, "OFFPRINT_CONCURRENCY=1", "OFFPRINT_S3_ENDPOINT="+f.store.listen(worker))
		f.workers = append(f.workers, worker)
	}
	f.database, err = pgxpool.New(ctx, f.DatabaseURL()+"&target_session_attrs=read-write")
	if err != nil {
		return err
	}
	balanced := &http.Client{Transport: f.balancer}
	f.client, err = client.New("http://"+f.balancer.addresses[0], client.Options{HTTPClient: balanced, Attempts: 40})
	if err != nil {
		return err
	}
	return runAll(ctx, append(f.workers, f.apis...))
}

// runAll starts processes together, and waits until each is ready.
func runAll(ctx context.Context, processes []*stack.Process) error {
	for _, process := range processes {
		if err := process.Start(); err != nil {
			return err
		}
	}
	for _, process := range processes {
		if err := process.WaitReady(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (f *fleet) close() {
	if f.database != nil {
		f.database.Close()
	}
	f.Close()
	f.store.close()
	f.queue.close()
}

// unfinished counts the jobs from before a time that have not ended, or returns -1.
func (f *fleet) unfinished(ctx context.Context, before time.Time) (count int) {
	const query = `SELECT count(*) FROM jobs WHERE state IN ('queued', 'running') AND created_at < $1`
	if err := f.database.QueryRow(ctx, query, before).Scan(&count); err != nil {
		return -1
	}
	return count
}

// await polls a condition until it holds, or until the patience has run out.
func (o options) await(ctx context.Context, what string, holds func() bool) error {
	ctx, cancel := context.WithTimeout(ctx, o.patience)
	defer cancel()
	for !holds() {
		if !repeat.Pause(ctx, 100*time.Millisecond) {
			return fmt.Errorf("gave up waiting until %s", what)
		}
	}
	return nil
}

// A balancer sends each request to the next API.
type balancer struct {
	addresses []string
	turn      atomic.Int64
}

func (b *balancer) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.URL.Host = b.addresses[int(b.turn.Add(1))%len(b.addresses)]
	return http.DefaultTransport.RoundTrip(request)
}
