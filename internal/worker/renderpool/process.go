package renderpool

import (
	"context"
	"encoding/gob"
	"io"
	"os"
	"os/exec"
	"syscall"
	"time"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/worker/sandbox"
)

// startTimeout bounds the start of a child, which no render's own limit should have to allow for.
const startTimeout = time.Minute

// process is one running child.
type process struct {
	cmd       *exec.Cmd
	pipes     []io.Closer
	requests  *gob.Encoder
	responses *gob.Decoder
	tasks     int
	ended     bool

	confinement sandbox.Report
}

// startConfined returns a child that has confined itself as far as the system allows.
func startConfined(ctx context.Context, options Options) (*process, error) {
	child, err := startProcess(options.Niceness, options.Sandbox)
	if err != nil {
		return nil, err
	}
	reply, err := child.call(ctx, startTimeout, request{Operation: opConfine, Policy: options.Sandbox})
	if err != nil {
		child.stop("crash")
		return nil, err
	}
	if err := reply.Confinement.Err(); err != nil && options.RequireSandbox {
		child.stop("shutdown")
		return nil, config.Errorf("require-sandbox", "%w", err)
	}
	child.confinement = reply.Confinement
	return child, nil
}

func startProcess(niceness int, policy sandbox.Policy) (*process, error) {
	self, err := ownExecutable()
	if err != nil {
		return nil, err
	}
	childIn, requests, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer childIn.Close()
	responses, childOut, err := os.Pipe()
	if err != nil {
		_ = requests.Close()
		return nil, err
	}
	defer childOut.Close()

	p := &process{
		cmd: &exec.Cmd{
			Path:        self,
			Args:        []string{os.Args[0], childArgument},
			Env:         childEnvironment(policy),
			Stderr:      struct{ io.Writer }{Writer: os.Stderr}, // a pipe, so that it holds neither terminal nor log
			WaitDelay:   time.Second,
			ExtraFiles:  []*os.File{childIn, childOut},
			SysProcAttr: &syscall.SysProcAttr{Setpgid: true},
		},
		pipes:     []io.Closer{requests, responses},
		requests:  gob.NewEncoder(requests),
		responses: gob.NewDecoder(responses),
	}
	// Nothing is written to standard input. It stays open until Wait, and its end tells the child that the worker is gone.
	if _, err := p.cmd.StdinPipe(); err != nil {
		p.closePipes()
		return nil, err
	}
	if err := p.cmd.Start(); err != nil {
		p.closePipes()
		return nil, err
	}
	if niceness != 0 {
		// The whole group is set, because Linux keeps a priority for each thread.
		_ = syscall.Setpriority(syscall.PRIO_PGRP, p.cmd.Process.Pid, niceness)
	}
	return p, nil
}

func ownExecutable() (string, error) {
	// Unlike its path, this link still names the running binary after an upgrade has replaced the file.
	const link = "/proc/self/exe"
	if _, err := os.Stat(link); err != nil {
		return os.Executable()
	}
	return link, nil
}

func childEnvironment(policy sandbox.Policy) []string {
	return append(sandbox.Environment(policy), "GOMAXPROCS=1",
		"VIPS_DISC_THRESHOLD=2g",                // the memory budget, not a temporary file, bounds a decode
		"GLIBC_TUNABLES=glibc.malloc.hugetlb=1", // huge pages spare a picture thousands of page faults
		"MALLOC_ARENA_MAX=1",                    // one heap, so that what one thread frees serves the next
	)
}

func (p *process) closePipes() {
	for _, pipe := range p.pipes {
		_ = pipe.Close()
	}
}

func (p *process) stop(reason string) {
	if p.ended {
		return
	}
	p.ended = true
	_ = p.cmd.Process.Kill()
	_ = p.cmd.Wait()
	p.closePipes()
	telemetry.Children.WithLabelValues(reason).Inc()
}

func (p *process) exchange(next request) (response, error) {
	if err := p.requests.Encode(next); err != nil {
		return response{}, err
	}
	var reply response
	err := p.responses.Decode(&reply)
	return reply, err
}

// call sends one request and waits for its response. A render cannot be interrupted, so a deadline kills the child.
func (p *process) call(ctx context.Context, timeout time.Duration, next request) (response, error) {
	deadline, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	disarm := context.AfterFunc(deadline, func() { _ = p.cmd.Process.Kill() })
	reply, err := p.exchange(next)
	killed := !disarm()
	switch {
	case killed && ctx.Err() != nil:
		p.stop("cancelled")
		return response{}, context.Cause(ctx)
	case killed:
		p.stop("timeout")
		return response{}, fault.New(fault.RenderTimeout,
			"the render took longer than the limit of %s; ask for a smaller size or a lower effort", timeout)
	case err != nil:
		p.stop("crash")
		return response{}, fault.New(fault.RenderCrashed,
			"the renderer crashed (%s); the file may be damaged, or the worker short of memory", p.cmd.ProcessState)
	case reply.Fault != nil:
		return response{}, reply.Fault
	case reply.Trouble != "":
		p.stop("crash")
		return response{}, fault.New(fault.RenderCrashed, "the renderer gave up: %s", reply.Trouble)
	}
	return reply, nil
}
