package sandbox

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	seccomp "github.com/elastic/go-seccomp-bpf"
	"github.com/elastic/go-seccomp-bpf/arch"
	"golang.org/x/sys/unix"
)

// allowedCalls is all that a renderer may ask of the kernel. The rest fails with EPERM: sockets, io_uring, exec, ptrace,
// ioctl, links, and the calls that change a file's mode or owner, which Landlock does not cover.
var allowedCalls = []string{
	// Memory.
	"brk", "mmap", "munmap", "mremap", "mprotect", "madvise", "mincore", "msync", "membarrier", "memfd_create",
	"get_mempolicy", "set_mempolicy", "mbind",
	// Threads.
	"futex", "set_robust_list", "set_tid_address", "rseq", "arch_prctl", "sched_yield", "sched_getaffinity",
	"sched_getparam", "sched_getscheduler", "sched_get_priority_max", "sched_get_priority_min", "getpriority", "getcpu",
	"exit", "exit_group",
	// Its own signals, and time.
	"rt_sigaction", "rt_sigprocmask", "rt_sigreturn", "sigaltstack", "restart_syscall",
	"clock_gettime", "clock_getres", "clock_nanosleep", "nanosleep", "gettimeofday", "time", "times",
	// Open files.
	"read", "readv", "pread64", "preadv", "write", "writev", "pwrite64", "pwritev", "lseek", "close", "dup", "dup2", "dup3",
	"fstat", "fstatfs", "getdents64", "ftruncate", "fallocate", "fadvise64", "flock", "fsync", "fdatasync",
	// Paths, as far as Landlock lets them be used.
	"open", "openat", "stat", "lstat", "newfstatat", "fstatat", "statx", "statfs", "access", "faccessat", "faccessat2",
	"readlink", "readlinkat", "getcwd", "umask", "rename", "renameat", "renameat2", "unlink", "unlinkat", "mkdir", "mkdirat", "rmdir",
	// Waiting.
	"pipe", "pipe2", "eventfd2", "poll", "ppoll", "select", "pselect6",
	"epoll_create1", "epoll_ctl", "epoll_wait", "epoll_pwait", "epoll_pwait2",
	// Facts about itself and the machine.
	"getpid", "getppid", "gettid", "getuid", "geteuid", "getresuid", "getgid", "getegid", "getresgid",
	"getrlimit", "getrusage", "getrandom", "sysinfo", "uname",
}

// absentCalls fail with ENOSYS, upon which the C library uses an older call. A filter cannot see the flags of clone3.
var absentCalls = []string{"clone3", "openat2", "close_range"}

// A limitedCall is allowed unless its arguments meet all the conditions of one of its refusals.
type limitedCall struct {
	name     string
	refusals []seccomp.ArgumentConditions
}

// limitedCalls are those that a process needs for itself, but could also aim at another.
func limitedCalls() []limitedCall {
	const caller = 0 // in place of a process id
	self := uint64(os.Getpid())
	notAThread := seccomp.ArgumentConditions{{Argument: 0, Operation: seccomp.BitsNotSet, Value: unix.CLONE_THREAD}}
	// F_SETOWN is left out, because it has the kernel signal any process.
	otherFileCommand := noneOf(1,
		unix.F_DUPFD, unix.F_DUPFD_CLOEXEC, unix.F_GETFD, unix.F_SETFD, unix.F_GETFL, unix.F_SETFL,
		unix.F_GETLK, unix.F_SETLK, unix.F_SETLKW)
	return []limitedCall{
		{name: "clone", refusals: []seccomp.ArgumentConditions{notAThread}},
		{name: "kill", refusals: []seccomp.ArgumentConditions{noneOf(0, self)}},
		{name: "tgkill", refusals: []seccomp.ArgumentConditions{noneOf(0, self)}},
		{name: "prlimit64", refusals: []seccomp.ArgumentConditions{noneOf(0, caller)}},
		{name: "sched_setaffinity", refusals: []seccomp.ArgumentConditions{noneOf(0, caller)}},
		{name: "setpriority", refusals: []seccomp.ArgumentConditions{noneOf(0, unix.PRIO_PROCESS), noneOf(1, caller)}},
		{name: "prctl", refusals: []seccomp.ArgumentConditions{noneOf(0, unix.PR_SET_NAME, unix.PR_GET_NAME, unix.PR_SET_VMA)}},
		{name: "fcntl", refusals: []seccomp.ArgumentConditions{otherFileCommand}},
	}
}

func noneOf(argument uint32, values ...uint64) seccomp.ArgumentConditions {
	var conditions seccomp.ArgumentConditions
	for _, value := range values {
		conditions = append(conditions, seccomp.Condition{Argument: argument, Operation: seccomp.NotEqual, Value: value})
	}
	return conditions
}

func confineCalls(report *Report) error {
	const consequence = "sockets and programs are open to them"
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		report.Gaps = append(report.Gaps, consequence+", as there is no seccomp filter for "+runtime.GOARCH)
		return nil
	}
	machine, err := arch.GetInfo(runtime.GOARCH)
	if err != nil {
		return err
	}
	for i, policy := range callPolicies(machine) {
		err := loadFilter(policy)
		if i == 0 && err != nil {
			report.Gaps = append(report.Gaps, fmt.Sprintf("%s, as the kernel takes no seccomp filter (%v)", consequence, err))
			return nil
		}
		if err != nil {
			return err
		}
	}
	report.Applied = append(report.Applied, "seccomp")
	return nil
}

// callPolicies returns the filters in the order to load them. A call must pass them all.
//
// Each limited call has a filter of its own: after it has looked at an argument, the library's program
// would take that argument for the call's number in the rules that follow.
// The allow-list comes last, as it refuses seccomp itself. It also refuses the calls of a 32-bit ABI, which the others let by.
func callPolicies(machine *arch.Info) []seccomp.Policy {
	var policies []seccomp.Policy
	allowed := existingOn(machine, allowedCalls)
	for _, call := range limitedCalls() {
		refused := seccomp.SyscallGroup{Action: seccomp.ActionErrno}
		for _, conditions := range call.refusals {
			rule := seccomp.NameWithConditions{Name: call.name, Conditions: conditions}
			refused.NamesWithCondtions = append(refused.NamesWithCondtions, rule)
		}
		policies = append(policies, seccomp.Policy{DefaultAction: seccomp.ActionAllow, Syscalls: []seccomp.SyscallGroup{refused}})
		allowed = append(allowed, call.name)
	}
	return append(policies, seccomp.Policy{
		DefaultAction: seccomp.ActionErrno,
		Syscalls: []seccomp.SyscallGroup{
			{Action: seccomp.ActionAllow, Names: allowed},
			{Action: seccomp.ActionErrno | seccomp.Action(unix.ENOSYS), Names: existingOn(machine, absentCalls)},
		},
	})
}

// existingOn leaves out the calls that an architecture lacks, as arm64 does open and stat.
func existingOn(machine *arch.Info, names []string) []string {
	var existing []string
	for _, name := range names {
		if _, exists := machine.SyscallNames[name]; exists {
			existing = append(existing, name)
		}
	}
	return existing
}

// loadFilter applies a policy to every thread.
func loadFilter(policy seccomp.Policy) error {
	// Without SPEC_ALLOW, kernels before 5.16 turn off store speculation in a filtered process, which slows all its computing.
	err := seccomp.LoadFilter(seccomp.Filter{Flag: seccomp.FilterFlagTSync | unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW, Policy: policy})
	if errors.Is(err, unix.EINVAL) { // The kernel does not know that flag.
		return seccomp.LoadFilter(seccomp.Filter{Flag: seccomp.FilterFlagTSync, Policy: policy})
	}
	return err
}
