// Package subprocess starts processes that do not outlive this one.
package subprocess

import (
	"os/exec"
	"runtime"
	"syscall"
)

// Start starts a command, and closes exited once it has ended. On Linux, the
// process gets the signal if this one dies, even by SIGKILL.
func Start(cmd *exec.Cmd, signal syscall.Signal) (exited chan struct{}, err error) {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	signalOnDeath(cmd.SysProcAttr, signal)
	started := make(chan error)
	exited = make(chan struct{})
	go func() {
		defer close(exited)
		// The kernel watches the thread that forked, so that thread has to stay.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err != nil {
			return
		}
		_ = cmd.Wait() // The caller reads cmd.ProcessState.
	}()
	return exited, <-started
}
