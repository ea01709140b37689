// Package cgroup reads the limits that Linux's control groups, version 1 or 2, put on this process.
package cgroup

import (
	"io/fs"
	"path"
	"strconv"
	"strings"
)

// Limits are the tightest of a group and all its parents. Zero means that there is no limit.
type Limits struct {
	// Memory is the bytes above which the kernel kills a process of the group. It is at most the machine's memory.
	Memory int64
	// CPUs is the quota of processor time, such as 1.5.
	CPUs float64
}

// Read takes the root of the file system. What is missing or unreadable, as on another system, counts as no limit.
func Read(root fs.FS) Limits {
	var limits Limits
	for _, folder := range foldersOf(root, "memory") {
		limits.Memory = tighter(limits.Memory, memoryLimit(root, folder))
	}
	for _, folder := range foldersOf(root, "cpu") {
		limits.CPUs = tighter(limits.CPUs, cpuLimit(root, folder))
	}
	if limits.Memory > 0 {
		limits.Memory = tighter(limits.Memory, 1024*namedNumber(read(root, "proc/meminfo"), "MemTotal:"))
	}
	return limits
}

func tighter[T int64 | float64](a, b T) T {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}

// memoryLimit reads the files of both versions, of which a folder has one set.
func memoryLimit(root fs.FS, folder string) int64 {
	version2 := number(read(root, folder, "memory.max"))
	version1 := number(read(root, folder, "memory.limit_in_bytes"))
	// This one includes the parents that a container cannot see.
	inherited := namedNumber(read(root, folder, "memory.stat"), "hierarchical_memory_limit")
	return tighter(version2, tighter(version1, inherited))
}

func cpuLimit(root fs.FS, folder string) float64 {
	quota, period, isVersion2 := strings.Cut(read(root, folder, "cpu.max"), " ")
	if !isVersion2 {
		quota = read(root, folder, "cpu.cfs_quota_us")
		period = read(root, folder, "cpu.cfs_period_us")
	}
	if number(period) == 0 {
		return 0
	}
	return float64(number(quota)) / float64(number(period))
}

func read(root fs.FS, parts ...string) string {
	content, err := fs.ReadFile(root, path.Join(parts...))
	if err != nil {
		return ""
	}
	return strings.TrimSpace(string(content))
}

// number returns 0 for each way to say "unlimited": max, -1, and version 1's number just below 2^63.
func number(text string) int64 {
	value, err := strconv.ParseInt(text, 10, 64)
	if err != nil || value < 0 || value >= 1<<62 {
		return 0
	}
	return value
}

// namedNumber reads the line that starts with a name.
func namedNumber(text, name string) int64 {
	for line := range strings.Lines(text) {
		if fields := strings.Fields(line); len(fields) >= 2 && fields[0] == name {
			return number(fields[1])
		}
	}
	return 0
}
