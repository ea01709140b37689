//go:build !linux

package subprocess

import "syscall"

// Other systems have no such signal; the next start ends what was left.
func signalOnDeath(*syscall.SysProcAttr, syscall.Signal) {}
