package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

// A server is a fresh `offprint serve` with its default settings.
type server struct {
	*client.Client
	b       *bench
	process *stack.Process
	url     string
	dir     string
}

var web = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 128}}

func (b *bench) serve(env ...string) *server { return b.serveBinary("bin/offprint", env...) }

// serveBoth returns a server of this checkout and then, if there is a baseline, one of that.
func (b *bench) serveBoth() (servers []*server, stop func()) {
	servers = []*server{b.serve()}
	if b.baseline != "" {
		servers = append(servers, b.serveBinary(b.baseline))
	}
	return servers, func() {
		for _, s := range servers {
			s.stop()
		}
	}
}

// printAgainstBaseline takes the rates of each round, for the servers of serveBoth.
func printAgainstBaseline(rates [][]float64) {
	if len(rates) > 1 {
		fmt.Printf("  %.2fx the baseline's rate (%.1f against %.1f a second); by round %.2f\n",
			median(ratios(rates[0], rates[1])), median(rates[0]), median(rates[1]), ratios(rates[0], rates[1]))
	}
}

func (b *bench) serveBinary(binary string, env ...string) *server {
	s := &server{b: b, dir: must(os.MkdirTemp(b.dir, "serve-"))}
	s.process, s.url = stack.Serve(binary, s.dir, env...)
	check(s.process.Run(b.ctx))
	s.Client = must(client.New(s.url, client.Options{HTTPClient: web}))
	return s
}

func (s *server) stop() {
	s.process.Stop(syscall.SIGTERM)
	check(os.RemoveAll(s.dir))
}

// finished waits for a job, which must succeed.
func (s *server) finished(job client.Job) client.Job {
	job = must(s.Wait(s.b.ctx, job.ID))
	if job.State != client.Succeeded {
		panic(fmt.Sprintf("a job ended as %s: %s", job.State, must(json.Marshal(job))))
	}
	return job
}

func (s *server) upload(path string, file []byte, query string) client.Job {
	return s.finished(must(s.Upload(s.b.ctx, path, bytes.NewReader(file), query)))
}

// store puts an original in place without the server reading it.
func (s *server) store(path string, file []byte) {
	check(os.WriteFile(filepath.Join(s.dir, "data", "originals", path), file, 0o644))
}

func (s *server) submit(format string, args ...any) client.Job {
	return must(s.Submit(s.b.ctx, client.Submission{URL: fmt.Sprintf(format, args...)}))
}

func (s *server) backlog() (tasks int) {
	for _, lane := range must(s.Status(s.b.ctx)).Lanes {
		tasks += lane.Queued + lane.Running
	}
	return tasks
}

// drain returns once every job has succeeded.
func (s *server) drain() {
	for s.backlog() > 0 {
		time.Sleep(100 * time.Millisecond) // counting a backlog takes CPU from the work
	}
	if failed := must(s.Jobs(s.b.ctx, client.JobFilter{State: client.Failed})).Jobs; len(failed) > 0 {
		s.finished(failed[0]) // panics, and shows the job
	}
}

func fetch(url string) []byte {
	response, err := web.Get(url)
	check(err)
	defer response.Body.Close()
	body := must(io.ReadAll(response.Body))
	if response.StatusCode != http.StatusOK {
		panic(fmt.Sprintf("%s: %s", url, body))
	}
	return body
}

type sharpOrders struct {
	Photos []string `json:"photos"`
	Widths []int    `json:"widths"`
	Format string   `json:"format"`
	AtOnce int      `json:"atOnce"`
	Out    string   `json:"out"`
}

// sharpTimes are in milliseconds.
type sharpTimes struct {
	Wall, CPU float64
	Each      []float64
}

func runSharp(orders sharpOrders) (times sharpTimes) {
	node := exec.Command("node", "bench/sharp.js", string(must(json.Marshal(orders))))
	node.Env = append(os.Environ(), fmt.Sprint("UV_THREADPOOL_SIZE=", 2*runtime.NumCPU()))
	node.Stderr = os.Stderr
	check(json.Unmarshal(must(node.Output()), &times))
	return times
}
