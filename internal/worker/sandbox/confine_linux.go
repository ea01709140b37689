package sandbox

import (
	"fmt"
	"runtime"

	"golang.org/x/sys/unix"
)

func confine(policy Policy) (Report, error) {
	// The flag is set on one thread, which must then load the filters. Landlock and seccomp each pass it to the other threads.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return Report{Gaps: []string{fmt.Sprintf("no_new_privs, which Landlock and seccomp need, was refused (%v)", err)}}, nil
	}

	// Files come first, because the filter of system calls refuses those of Landlock.
	var report Report
	if err := confineFiles(policy, &report); err != nil {
		return Report{}, fmt.Errorf("apply Landlock: %w", err)
	}
	if err := confineCalls(&report); err != nil {
		return Report{}, fmt.Errorf("apply seccomp: %w", err)
	}
	if len(report.Applied) > 0 {
		report.Applied = append(report.Applied, "no_new_privs")
	}
	return report, nil
}
