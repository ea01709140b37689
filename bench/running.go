package main

import (
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

// A runningFleet is an API and one worker that something else has started on this machine, such as scripts/containers.
type runningFleet struct {
	api    string
	worker string
	pids   []int
}

func bindRunningFleet() *runningFleet {
	var f runningFleet
	flag.StringVar(&f.api, "api", "", "`URL` of a running API for the part quality, whose token is in OFFPRINT_API_TOKEN")
	flag.StringVar(&f.worker, "worker", "", "`URL` at which the one worker of that API serves /metrics")
	flag.Func("pid", "`id` of a process whose CPU counts as that fleet's, with its descendants; may be repeated", func(text string) error {
		pid, err := strconv.Atoi(text)
		f.pids = append(f.pids, pid)
		return err
	})
	return &f
}

// A qualityServer is what the part quality measures: a running fleet, or else a fresh server.
type qualityServer struct {
	*server
	metricsURL string
	pids       []int
}

func (b *bench) openQualityServer() (s qualityServer, stop func()) {
	if b.running.api == "" {
		fresh := b.serve()
		return qualityServer{server: fresh, metricsURL: fresh.url + "/metrics", pids: []int{fresh.process.PID()}}, fresh.stop
	}
	if b.running.worker == "" || len(b.running.pids) == 0 {
		panic("-api needs -worker and -pid")
	}
	api := must(client.New(b.running.api, client.Options{HTTPClient: web, Token: os.Getenv("OFFPRINT_API_TOKEN")}))
	running := &server{Client: api, b: b, url: b.running.api}
	return qualityServer{server: running, metricsURL: b.running.worker + "/metrics", pids: b.running.pids}, func() {}
}

func (s qualityServer) cpu() (total float64) {
	for _, pid := range s.pids {
		total += cpuOf(stack.Tree(pid))
	}
	return total
}

func (s qualityServer) metrics() []byte {
	request := must(http.NewRequestWithContext(s.b.ctx, http.MethodGet, s.metricsURL, nil))
	if token := os.Getenv("OFFPRINT_API_TOKEN"); token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := web.Do(request)
	check(err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		panic(fmt.Sprintf("%s: %s", s.metricsURL, response.Status))
	}
	return must(io.ReadAll(response.Body))
}
