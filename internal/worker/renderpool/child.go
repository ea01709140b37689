// Package renderpool runs the renderer in child processes, so that a crash, a
// leak or a deadline costs one child and never the worker.
package renderpool

import (
	"encoding/gob"
	"errors"
	"io"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

const (
	childArgument = "render-child"
	idleAfter     = 10 * time.Second
)

type operation int

const (
	opOpen operation = iota
	opDecode
	opRender
	opSummarize
	opClose
)

type request struct {
	Operation operation
	Input     *render.Input
	Configs   []argumentlist.Config
	MaxMemory int64
}

type response struct {
	Header   *render.Header
	Output   *render.Output
	Summary  render.Summary
	Resident int64
	Fault    *fault.Error
	Trouble  string // an error that is the machine's doing, not the file's
}

// ServeIfChild never returns in a process that a Pool started. Call it first in main.
func ServeIfChild() {
	if len(os.Args) != 2 || os.Args[1] != childArgument {
		return
	}
	// A service manager signals every process, but the worker decides when a render stops.
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM)
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0) // on Linux, be killed before the worker is
	go func() {
		// Standard input closes when the worker dies, however it dies, and even in mid-render.
		_, _ = io.Copy(io.Discard, os.Stdin)
		_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
	}()

	// Pipes of their own, because image libraries may print.
	requests, responses := gob.NewDecoder(os.NewFile(3, "requests")), gob.NewEncoder(os.NewFile(4, "responses"))
	var renderer renderer
	idle := time.AfterFunc(idleAfter, vips.ReleaseMemory)
	for {
		var next request
		err := requests.Decode(&next)
		idle.Stop()
		if err != nil || responses.Encode(renderer.answer(next)) != nil {
			os.Exit(0)
		}
		idle.Reset(idleAfter)
	}
}

type renderer struct{ source *render.Source }

func (r *renderer) answer(next request) (reply response) {
	var err error
	if r.source != nil && (next.Operation == opOpen || next.Operation == opClose) {
		r.source.Close()
		r.source = nil
	}
	switch {
	case next.Operation == opClose:
		if reply.Resident = privateMemory(); reply.Resident > next.MaxMemory {
			vips.ReleaseMemory()
			reply.Resident = privateMemory()
		}
	case next.Operation == opOpen:
		if r.source, err = render.Open(*next.Input); err == nil {
			reply.Header = &r.source.Header
		}
	case r.source == nil:
		err = errors.New("no source is open")
	case next.Operation == opDecode:
		err = r.source.Decode(next.Configs)
	case next.Operation == opRender:
		reply.Output = &render.Output{}
		*reply.Output, err = r.source.Render(next.Configs[0])
	case next.Operation == opSummarize:
		reply.Summary, err = r.source.Summarize()
	}
	if reply.Fault = fault.As(err); err != nil && reply.Fault == nil {
		reply.Trouble = err.Error()
	}
	return reply
}

// privateMemory is zero where there is no /proc; the count of tasks still recycles a child there.
func privateMemory() int64 {
	statm, _ := os.ReadFile("/proc/self/statm")
	pages := strings.Fields(string(statm))
	if len(pages) < 3 {
		return 0
	}
	resident, _ := strconv.ParseInt(pages[1], 10, 64)
	shared, _ := strconv.ParseInt(pages[2], 10, 64)
	return (resident - shared) * int64(os.Getpagesize())
}
