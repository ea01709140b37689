package stack

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/subprocess"
)

// Process is a server that can be stopped, killed and started again. It is safe for concurrent use.
type Process struct {
	Args []string
	Env  []string
	Dir  string
	Log  string // the file that its output is added to
	// Health is a URL that answers 200 once the server is ready.
	Health string

	mu     sync.Mutex
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start does nothing if the process is running.
func (p *Process) Start() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cmd != nil && !isClosed(p.exited) {
		return nil
	}
	log, err := os.OpenFile(p.Log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := exec.Command(p.Args[0], p.Args[1:]...)
	cmd.Dir = p.Dir
	cmd.Env = append(CleanEnvironment(), p.Env...)
	cmd.Stdout = log
	cmd.Stderr = log
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	exited, err := subprocess.Start(cmd, syscall.SIGKILL)
	if err != nil {
		return fmt.Errorf("start %s: %w", p.Args[0], err)
	}
	p.cmd = cmd
	p.exited = exited
	return nil
}

// CleanEnvironment returns this process's variables, without those that could point a server at somebody's real deployment.
func CleanEnvironment() []string {
	return slices.DeleteFunc(os.Environ(), configuresAServer)
}

func configuresAServer(variable string) bool {
	for _, prefix := range []string{"OFFPRINT_", "MINIO_", "AWS_", "OTEL_", "PG"} {
		if strings.HasPrefix(variable, prefix) {
			return true
		}
	}
	return false
}

func isClosed(exited chan struct{}) bool {
	select {
	case <-exited:
		return true
	default:
		return false
	}
}

func (p *Process) current() (*exec.Cmd, chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.cmd, p.exited
}

// Run starts the process, and waits until it is ready.
func (p *Process) Run(ctx context.Context) error {
	if err := p.Start(); err != nil {
		return err
	}
	return p.WaitReady(ctx)
}

// WaitReady fails as soon as the process has ended, and after a minute.
func (p *Process) WaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	_, exited := p.current()
	for !isClosed(exited) && ctx.Err() == nil {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, p.Health, nil)
		if err != nil {
			return err
		}
		if answersOK(request) {
			return nil
		}
		repeat.Pause(ctx, 20*time.Millisecond)
	}
	said, _ := os.ReadFile(p.Log)
	return fmt.Errorf("%s did not get ready: %s", p.Args[0], said[max(len(said)-2000, 0):])
}

func answersOK(request *http.Request) bool {
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}

// PID returns the id of the last process that was started.
func (p *Process) PID() int {
	cmd, _ := p.current()
	return cmd.Process.Pid
}

// Signal sends a signal, and does not wait for its effect.
func (p *Process) Signal(signal syscall.Signal) {
	if cmd, _ := p.current(); cmd != nil {
		_ = cmd.Process.Signal(signal)
	}
}

// Stop sends a signal, waits for the end, and returns the exit code.
func (p *Process) Stop(signal syscall.Signal) int {
	cmd, exited := p.current()
	if cmd == nil {
		return 0
	}
	_ = cmd.Process.Signal(signal)
	<-exited
	return cmd.ProcessState.ExitCode()
}

// Children returns the ids of the processes that this one has started.
func (p *Process) Children() []int { return childrenOf(p.PID()) }

// FreeAddress returns a loopback address that nothing listens on. The port is below the range
// that outgoing connections take, so it stays free while its server restarts.
func FreeAddress() string {
	for {
		address := fmt.Sprintf("127.0.0.1:%d", 10000+rand.N(22000))
		if _, taken := handedOut.LoadOrStore(address, true); taken {
			continue
		}
		listener, err := net.Listen("tcp", address)
		if err != nil {
			continue
		}
		_ = listener.Close()
		return address
	}
}

// handedOut holds the addresses that FreeAddress has given, whose servers may not be listening yet.
var handedOut sync.Map
