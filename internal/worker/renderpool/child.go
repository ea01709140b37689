// Package renderpool runs the renderer in child processes, so that a crash, a
// leak or a deadline costs one child and never the worker. Each child confines itself before it is given a source.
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
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/worker/sandbox"
)

const (
	childArgument = "render-child"
	idleAfter     = 10 * time.Second
)

type operation int

const (
	opConfine operation = iota
	opOpen
	opDecode
	opRender
	opSummarize
	opFindFaces
	opUseFaces
	opClose
)

type request struct {
	Operation operation
	Policy    sandbox.Policy
	Input     *render.Input
	Configs   []argumentlist.Config
	Faces     []plan.Rect
	MaxMemory int64
}

type response struct {
	Confinement sandbox.Report
	Header      *render.Header
	Output      *render.Output
	Summary     render.Summary
	Faces       []plan.Rect
	Resident    int64
	Fault       *fault.Error
	Trouble     string // an error that is the machine's doing, not the file's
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
	requests := gob.NewDecoder(os.NewFile(3, "requests"))
	responses := gob.NewEncoder(os.NewFile(4, "responses"))
	var renderer renderer
	renderer.statm, _ = os.Open("/proc/self/statm") // It is nil where there is no /proc.
	idle := time.AfterFunc(idleAfter, vips.ReleaseMemory)
	for {
		var next request
		err := requests.Decode(&next)
		idle.Stop()
		if err != nil {
			os.Exit(0) // the worker has closed the pipe
		}
		reply := renderer.answer(next)
		if err := responses.Encode(reply); err != nil {
			os.Exit(0)
		}
		idle.Reset(idleAfter)
	}
}

type renderer struct {
	confined bool
	statm    *os.File // opened beforehand, as a confined process cannot open /proc
	source   *render.Source
}

// answer carries out a request. An error travels in the response, as a fault or as plain text.
func (r *renderer) answer(next request) response {
	reply, err := r.perform(next)
	if err == nil {
		return reply
	}
	if found := fault.As(err); found != nil {
		return response{Fault: found}
	}
	return response{Trouble: err.Error()}
}

func (r *renderer) perform(next request) (response, error) {
	if next.Operation == opConfine {
		return r.confine(next.Policy)
	}
	if !r.confined {
		return response{}, errors.New("the process has not been confined")
	}
	switch next.Operation {
	case opOpen:
		return r.open(*next.Input)
	case opClose:
		r.closeSource()
		return response{Resident: r.trimMemory(next.MaxMemory)}, nil
	}
	if r.source == nil {
		return response{}, errors.New("no source is open")
	}
	switch next.Operation {
	case opDecode:
		return response{}, r.source.Decode(next.Configs)
	case opRender:
		output, err := r.source.Render(next.Configs[0])
		return response{Output: &output}, err
	case opSummarize:
		summary, err := r.source.Summarize()
		return response{Summary: summary}, err
	case opFindFaces:
		faces, err := r.source.FindFaces()
		return response{Faces: faces}, err
	case opUseFaces:
		r.source.UseFaces(next.Faces)
	}
	return response{}, nil
}

func (r *renderer) open(input render.Input) (response, error) {
	r.closeSource()
	source, err := render.Open(input)
	if err != nil {
		return response{}, err
	}
	r.source = source
	return response{Header: &source.Header}, nil
}

func (r *renderer) closeSource() {
	if r.source != nil {
		r.source.Close()
		r.source = nil
	}
}

// trimMemory gives freed memory back to the system if the process holds more than limit. It returns what is then held.
func (r *renderer) trimMemory(limit int64) int64 {
	held := r.privateMemory()
	if held <= limit {
		return held
	}
	vips.ReleaseMemory()
	return r.privateMemory()
}

// privateMemory is zero where there is no /proc; the count of tasks still recycles a child there.
func (r *renderer) privateMemory() int64 {
	var statm [256]byte
	length, _ := r.statm.ReadAt(statm[:], 0) // The file is shorter than the buffer, so this ends in io.EOF.
	pages := strings.Fields(string(statm[:length]))
	if len(pages) < 3 {
		return 0
	}
	resident, _ := strconv.ParseInt(pages[1], 10, 64)
	shared, _ := strconv.ParseInt(pages[2], 10, 64)
	return (resident - shared) * int64(os.Getpagesize())
}
