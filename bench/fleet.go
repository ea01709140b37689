package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/jobs"
)

var workerCounts = []int{1, 2, 4}

const fleetSources = 200

// storeDelay makes a worker's slots its limit. Without it, one worker would use up the cores that all of them share here.
const storeDelay = 400 * time.Millisecond

// workers measures how the rate of tiny jobs grows with separate worker processes, against PostgreSQL, NATS and MinIO.
func (b *bench) workers() {
	services := must(stack.Start(b.ctx, stack.Options{Dir: must(os.MkdirTemp(b.dir, "fleet-"))}))
	defer services.Close()
	address := stack.FreeAddress()
	check(services.API("bin", "api", address).Run(b.ctx))
	s := &server{b: b, Client: must(client.New("http://"+address, client.Options{HTTPClient: web}))}
	each(fleetSources, 4, func(i int) { must(s.Upload(b.ctx, fmt.Sprint(i), bytes.NewReader(tinyImage), "w=1")) })

	slowStore := delayed(services.S3Address)
	defer slowStore.Close()
	var alone float64
	for _, count := range workerCounts {
		each(800*count, 16, func(i int) { s.submit("/%d?w=%d&quality=%d", i%fleetSources, 8+i/fleetSources, 50+count) })
		var workers []*stack.Process
		for i := range count {
			worker := services.Worker("bin", fmt.Sprint("worker-", i), "OFFPRINT_CONCURRENCY=1", "OFFPRINT_S3_ENDPOINT="+slowStore.URL)
			check(worker.Start())
			workers = append(workers, worker)
		}
		rate := s.steadyRate()
		s.drain()
		for _, worker := range workers {
			worker.Stop(syscall.SIGTERM)
		}
		if count == 1 {
			alone = rate
		}
		fmt.Printf("%d worker(s), with %s for each call to the store: %.0f jobs a second, %.2fx one\n", count, storeDelay, rate, rate/alone)
	}
}

func delayed(address string) *httptest.Server {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	proxy.Transport = web.Transport
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(storeDelay)
		proxy.ServeHTTP(w, r)
	}))
}

// steadyRate times the middle of a backlog, after the workers have started and before they run dry.
func (s *server) steadyRate() float64 {
	backlog := s.backlog()
	awaitBacklog := func(most int) (left int) {
		for left = s.backlog(); left > most; left = s.backlog() {
			time.Sleep(100 * time.Millisecond)
		}
		return left
	}
	first := awaitBacklog(backlog * 8 / 10)
	var last int
	took := timed(func() { last = awaitBacklog(backlog / 10) })
	return 1000 * float64(first-last) / took
}

// database finds where PostgreSQL saturates: jobs are submitted, claimed and finished, but nothing is rendered or stored.
func (b *bench) database() {
	dir := must(os.MkdirTemp(b.dir, "database-"))
	services := must(stack.Start(b.ctx, stack.Options{Dir: dir}))
	defer services.Close()
	settings := config.Defaults().Shared
	settings.DataDir = dir
	settings.DatabaseURL = services.DatabaseURL()
	settings.NATS.URL = "nats://" + services.NATSAddresses[0]
	api := must(connections.Open(b.ctx, settings))
	defer api.Close()
	check(api.Prepare(b.ctx))
	each(fleetSources, 4, func(i int) { must(api.Originals.Put(b.ctx, fmt.Sprint(i), bytes.NewReader(tinyImage), -1, "")) })
	postgres := postmasterIn(filepath.Join(dir, "postgres", "data"))

	const count = 8000
	for _, workers := range workerCounts {
		before := cpuOf(stack.Tree(postgres))
		took := timed(func() {
			var finishing sync.WaitGroup
			finishing.Go(func() { finishWithoutRendering(b.ctx, settings, workers, count) })
			each(count, 32*workers, func(i int) {
				configs := []argumentlist.Config{{Width: 1 + i/fleetSources, Quality: workers}}
				must(api.Jobs.Submit(b.ctx, jobs.Request{Path: fmt.Sprint(i % fleetSources), Configs: configs, Origin: jobs.FromAPI}))
			})
			finishing.Wait()
		})
		cpu := cpuOf(stack.Tree(postgres)) - before
		fmt.Printf("%d worker(s) that render nothing: %.0f jobs a second; PostgreSQL uses %.2f cores, and %.2f ms a job\n",
			workers, 1000*count/took, cpu/took, cpu/count)
	}
}

func postmasterIn(dir string) int {
	firstLine, _, _ := strings.Cut(string(must(os.ReadFile(filepath.Join(dir, "postmaster.pid")))), "\n")
	return must(strconv.Atoi(firstLine))
}

// finishWithoutRendering plays workers of two slots, each with its own connections, until count tasks have ended.
func finishWithoutRendering(ctx context.Context, settings config.Shared, workers, count int) {
	waiting, stop := context.WithCancel(ctx)
	defer stop()
	var finished atomic.Int64
	each(workers, workers, func(int) {
		backend := must(connections.Open(ctx, settings))
		defer backend.Close()
		each(2, 2, func(int) {
			for {
				tickets, err := backend.Queue.NextFew(waiting, jobs.Batch, 16)
				if waiting.Err() != nil {
					return
				}
				check(err)
				if finished.Add(int64(finishTickets(ctx, backend.Jobs, tickets))) == int64(count) {
					stop()
				}
			}
		})
	})
}

func finishTickets(ctx context.Context, store *jobs.Store, tickets []jobs.Ticket) int {
	tasks := must(store.ClaimAll(ctx, tickets))
	for _, ticket := range tickets {
		ticket.Ack()
	}
	each(len(tasks), len(tasks), func(i int) {
		key := tasks[i].Variants[0].Key
		outcome := jobs.Outcome{Object: tasks[i].ObjectName(key, argumentlist.JPEG), SHA256: strings.Repeat("0", 64)}
		check(store.Finish(ctx, tasks[i], jobs.Report{Results: []jobs.Result{{Key: key, Outcome: outcome}}}))
	})
	return len(tasks)
}
