//go:build !linux

package sandbox

import "runtime"

func confine(Policy) (Report, error) {
	return Report{Gaps: []string{"files and system calls are confined only on Linux, and this is " + runtime.GOOS}}, nil
}
