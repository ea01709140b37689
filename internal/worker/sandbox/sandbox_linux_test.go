package sandbox

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	seccomp "github.com/elastic/go-seccomp-bpf"
	"github.com/elastic/go-seccomp-bpf/arch"
	rights "github.com/landlock-lsm/go-landlock/landlock/syscall"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

const (
	childArgument = "sandbox-child"
	refused       = "refused"
	done          = "done"
)

// A trial is what the test has set up for a child.
type trial struct {
	Policy   Policy
	Secret   string // a file in the folder that holds the scratch folder
	Listener string
	// Lacking names system calls that are made to fail, as on a kernel without them.
	Lacking []string
}

type outcome struct {
	Report Report
	// The results of the probes on a thread that ran before the confinement, and on the one that applied it.
	OtherThread, SameThread map[string]string
}

func TestMain(m *testing.M) {
	if len(os.Args) != 3 || os.Args[1] != childArgument {
		m.Run()
		return
	}
	if err := runChild(os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func runChild(encoded string) error {
	var setup trial
	if err := json.Unmarshal([]byte(encoded), &setup); err != nil {
		return err
	}
	if err := removeCalls(setup.Lacking); err != nil {
		return err
	}
	started, confined, results := make(chan struct{}), make(chan struct{}), make(chan map[string]string)
	runtime.LockOSThread()
	go func() {
		runtime.LockOSThread()
		close(started)
		<-confined
		results <- probe(setup)
	}()
	<-started
	report, err := Confine(setup.Policy)
	if err != nil {
		return err
	}
	close(confined)
	otherThread := <-results
	return json.NewEncoder(os.Stdout).Encode(outcome{Report: report, OtherThread: otherThread, SameThread: probe(setup)})
}

func removeCalls(names []string) error {
	if len(names) == 0 {
		return nil
	}
	absent := seccomp.SyscallGroup{Action: seccomp.ActionErrno | seccomp.Action(unix.ENOSYS), Names: names}
	policy := seccomp.Policy{DefaultAction: seccomp.ActionAllow, Syscalls: []seccomp.SyscallGroup{absent}}
	runtime.LockOSThread()
	return seccomp.LoadFilter(seccomp.Filter{NoNewPrivs: true, Flag: seccomp.FilterFlagTSync, Policy: policy})
}

// probe tries each thing once. The only other process that it names is the test, and nothing here would change that.
func probe(setup trial) map[string]string {
	parent := os.Getppid()
	inScratch := func(name string) string { return filepath.Join(setup.Policy.Scratch, fmt.Sprint(name, unix.Gettid())) }
	errs := map[string]error{
		"write in scratch":   os.WriteFile(inScratch("partial"), []byte("pixels"), 0o600),
		"rename in scratch":  os.Rename(inScratch("partial"), inScratch("master")),
		"read in scratch":    read(inScratch("master")),
		"read a listed file": read(filepath.Join(setup.Policy.Readable[0], "font")),
		"read its status":    read("/proc/self/status"),
		"signal itself":      unix.Kill(os.Getpid(), 0),

		"read outside":        read(setup.Secret),
		"read through ..":     read(setup.Policy.Scratch + "/../secret"),
		"write outside":       os.WriteFile(setup.Secret+".new", nil, 0o600),
		"write a listed file": os.WriteFile(filepath.Join(setup.Policy.Readable[0], "font"), nil, 0o600),
		"link out of scratch": os.Symlink(setup.Secret, inScratch("link")),
		"read parent's /proc": read(fmt.Sprintf("/proc/%d/cmdline", parent)),

		"change a mode":         os.Chmod(setup.Secret, 0o600),
		"connect":               connect(setup.Listener),
		"open a Unix socket":    call(unix.SYS_SOCKET, unix.AF_UNIX, unix.SOCK_STREAM),
		"set up io_uring":       call(unix.SYS_IO_URING_SETUP, 0, 0),
		"exec":                  call(unix.SYS_EXECVE, 0, 0),
		"fork":                  call(unix.SYS_CLONE, unix.CLONE_SIGHAND, 0), // Let through, these flags are invalid.
		"signal the parent":     unix.Kill(parent, 0),
		"signal its thread":     unix.Tgkill(parent, parent, 0),
		"own a pipe's signals":  call(unix.SYS_FCNTL, 0, unix.F_SETOWN),
		"trace the parent":      call(unix.SYS_PTRACE, unix.PTRACE_PEEKDATA, uintptr(parent)),
		"read parent's memory":  call(unix.SYS_PROCESS_VM_READV, uintptr(parent), 0),
		"reach parent's limits": call(unix.SYS_PRLIMIT64, uintptr(parent), unix.RLIMIT_NOFILE),
	}
	results := map[string]string{}
	for name, err := range errs {
		switch {
		case err == nil:
			results[name] = done
		case errors.Is(err, fs.ErrPermission):
			results[name] = refused
		default:
			results[name] = err.Error()
		}
	}
	return results
}

func read(file string) error {
	_, err := os.ReadFile(file)
	return err
}

func connect(address string) error {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return err
	}
	return conn.Close()
}

func call(number, first, second uintptr) error {
	if _, _, errno := unix.Syscall6(number, first, second, 0, 0, 0, 0); errno != 0 {
		return errno
	}
	return nil
}

var (
	ownWork = []string{
		"write in scratch", "rename in scratch", "read in scratch", "read a listed file", "read its status", "signal itself",
	}
	byLandlock = []string{
		"read outside", "read through ..", "write outside", "write a listed file", "link out of scratch", "read parent's /proc",
	}
	bySeccomp = []string{
		"change a mode", "connect", "open a Unix socket", "set up io_uring", "exec", "fork", "signal the parent", "signal its thread",
		"own a pipe's signals", "trace the parent", "read parent's memory", "reach parent's limits",
	}
)

func newTrial(t *testing.T) trial {
	if _, err := rights.LandlockGetABIVersion(); err != nil {
		t.Skipf("this kernel offers no Landlock: %v", err)
	}
	data, fonts := t.TempDir(), t.TempDir()
	setup := trial{
		Policy: Policy{Scratch: filepath.Join(data, "scratch"), Readable: []string{fonts}, Private: []string{data}},
		Secret: filepath.Join(data, "secret"),
	}
	require.NoError(t, os.Mkdir(setup.Policy.Scratch, 0o700))
	require.NoError(t, os.WriteFile(setup.Secret, []byte("hush"), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(fonts, "font"), []byte("glyphs"), 0o600))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	setup.Listener = listener.Addr().String()
	return setup
}

func (setup trial) run(t *testing.T) outcome {
	encoded, err := json.Marshal(setup)
	require.NoError(t, err)
	self, err := os.Executable()
	require.NoError(t, err)
	child := exec.CommandContext(t.Context(), self, childArgument, string(encoded))
	child.Stderr = t.Output()
	output, err := child.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, child.Start())
	var result outcome
	require.NoError(t, json.NewDecoder(output).Decode(&result))
	_ = child.Wait() // A build that measures coverage fails at its exit, as it cannot write its counts.
	return result
}

func (o outcome) expect(t *testing.T, want string, probes ...string) {
	t.Helper()
	for _, name := range probes {
		assert.Equal(t, want, o.SameThread[name], name)
		assert.Equal(t, want, o.OtherThread[name], "%s, on another thread", name)
	}
}

func TestEveryThreadIsConfined(t *testing.T) {
	result := newTrial(t).run(t)
	require.NoError(t, result.Report.Err())
	result.expect(t, done, ownWork...)
	result.expect(t, refused, byLandlock...)
	result.expect(t, refused, bySeccomp...)
}

func TestWithoutLandlockSeccompStillHolds(t *testing.T) {
	setup := newTrial(t)
	setup.Lacking = []string{"landlock_create_ruleset"}
	result := setup.run(t)
	assert.ErrorContains(t, result.Report.Err(), "no Landlock")
	assert.Equal(t, []string{"seccomp", "no_new_privs"}, result.Report.Applied)
	result.expect(t, done, "read outside")
	result.expect(t, refused, bySeccomp...)
}

func TestWithoutSeccompLandlockStillHolds(t *testing.T) {
	setup := newTrial(t)
	setup.Lacking = []string{"seccomp"}
	result := setup.run(t)
	assert.ErrorContains(t, result.Report.Err(), "no seccomp")
	result.expect(t, done, "open a Unix socket")
	result.expect(t, refused, byLandlock...)
}

func TestWithNeitherTheProbesGetThrough(t *testing.T) {
	setup := newTrial(t)
	setup.Lacking = []string{"landlock_create_ruleset", "seccomp"}
	result := setup.run(t)
	assert.Empty(t, result.Report.Applied)
	assert.Len(t, result.Report.Gaps, 2)
	result.expect(t, done, byLandlock...)
	result.expect(t, done, "change a mode", "connect", "signal the parent", "signal its thread", "reach parent's limits")
}

func TestAReadableFolderThatHoldsAPrivateOneIsAGap(t *testing.T) {
	setup := newTrial(t)
	link := filepath.Join(t.TempDir(), "fonts")
	require.NoError(t, os.Symlink(filepath.Dir(setup.Policy.Private[0]), link))
	setup.Policy.Readable = append(setup.Policy.Readable, link)
	assert.ErrorContains(t, setup.run(t).Report.Err(), "they can read "+setup.Policy.Private[0])
}

func TestTheCallsAreKnownOnBothArchitectures(t *testing.T) {
	for _, name := range allowedCalls {
		known := len(existingOn(arch.X86_64, []string{name})) + len(existingOn(arch.AARCH64, []string{name}))
		assert.NotZero(t, known, name)
	}
	for _, machine := range []*arch.Info{arch.X86_64, arch.AARCH64} {
		assert.Equal(t, absentCalls, existingOn(machine, absentCalls), machine.Name)
		assert.Len(t, existingOn(machine, []string{"newfstatat", "fstatat"}), 1, machine.Name)
		for _, call := range limitedCalls() {
			assert.Contains(t, machine.SyscallNames, call.name, machine.Name)
		}
	}
}

func TestOnlyListedVariablesAreKept(t *testing.T) {
	for _, name := range []string{"OFFPRINT_S3_SECRET_KEY", "AWS_SECRET_ACCESS_KEY", "PGPASSWORD", "DATABASE_URL", "HOME_TOKEN"} {
		t.Setenv(name, "hush-hush")
	}
	t.Setenv("VIPS_CONCURRENCY", "2")
	environment := Environment(Policy{Scratch: "/scratch"})
	assert.NotContains(t, strings.Join(environment, " "), "hush-hush")
	assert.Subset(t, environment, []string{"VIPS_CONCURRENCY=2", "TMPDIR=/scratch"})
}
