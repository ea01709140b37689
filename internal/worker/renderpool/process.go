package renderpool

import (
	"cmp"
	"context"
	"encoding/gob"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
)

// process is one running child.
type process struct {
	cmd       *exec.Cmd
	pipes     []io.Closer
	requests  *gob.Encoder
	responses *gob.Decoder
	tasks     int
	ended     bool
}

func startProcess(niceness int) (*process, error) {
	// Unlike its path, this link still names the running binary after an upgrade has replaced the file.
	self := "/proc/self/exe"
	if _, err := os.Stat(self); err != nil {
		if self, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	childIn, requests, inErr := os.Pipe()
	responses, childOut, outErr := os.Pipe()
	defer childIn.Close()
	defer childOut.Close()

	cmd := &exec.Cmd{
		Path: self, Args: []string{os.Args[0], childArgument}, Env: childEnvironment(), Stderr: os.Stderr,
		ExtraFiles: []*os.File{childIn, childOut}, SysProcAttr: &syscall.SysProcAttr{Setpgid: true},
	}
	p := &process{cmd: cmd, pipes: []io.Closer{requests, responses}, requests: gob.NewEncoder(requests), responses: gob.NewDecoder(responses)}
	_, err := cmd.StdinPipe() // held open until Wait
	if err = cmp.Or(inErr, outErr, err); err == nil {
		err = cmd.Start()
	}
	if err != nil {
		p.closePipes()
		return nil, err
	}
	if niceness != 0 {
		_ = syscall.Setpriority(syscall.PRIO_PGRP, cmd.Process.Pid, niceness) // the group, because Linux keeps a priority for each thread
	}
	return p, nil
}

// childEnvironment keeps the credentials from the process that reads untrusted files.
func childEnvironment() []string {
	kept := slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return slices.ContainsFunc([]string{"OFFPRINT_", "AWS_", "MINIO_", "NATS_", "OTEL_", "PG"}, func(prefix string) bool { return strings.HasPrefix(variable, prefix) })
	})
	return append(kept, "GOMAXPROCS=1",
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

func (p *process) call(ctx context.Context, timeout time.Duration, next request) (reply response, err error) {
	deadline, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	disarm := context.AfterFunc(deadline, func() { _ = p.cmd.Process.Kill() })
	if err = p.requests.Encode(next); err == nil {
		err = p.responses.Decode(&reply)
	}
	switch killed := !disarm(); {
	case killed && ctx.Err() != nil:
		p.stop("cancelled")
		return response{}, context.Cause(ctx)
	case killed:
		p.stop("timeout")
		return response{}, fault.New(fault.RenderTimeout, "the render took longer than the limit of %s; ask for a smaller size or a lower effort", timeout)
	case err != nil:
		p.stop("crash")
		return response{}, fault.New(fault.RenderCrashed, "the renderer crashed (%s); the file may be damaged, or the worker short of memory", p.cmd.ProcessState)
	case reply.Fault != nil:
		return response{}, reply.Fault
	case reply.Trouble != "":
		p.stop("crash")
		return response{}, fault.New(fault.RenderCrashed, "the renderer gave up: %s", reply.Trouble)
	}
	return reply, nil
}
