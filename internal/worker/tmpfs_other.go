//go:build !linux

package worker

// isInMemory matters only under a cgroup's limit, which other systems do not have.
func isInMemory(string) bool { return false }
