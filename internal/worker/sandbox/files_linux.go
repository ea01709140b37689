package sandbox

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/landlock-lsm/go-landlock/landlock"
	rights "github.com/landlock-lsm/go-landlock/landlock/syscall"
)

const (
	readFile   = rights.AccessFSReadFile
	readFolder = rights.AccessFSReadFile | rights.AccessFSReadDir
	// Links and pipes are left out: the worker opens files in the scratch folder by name, and would follow a link out of it.
	useScratch = readFolder | rights.AccessFSWriteFile | rights.AccessFSTruncate |
		rights.AccessFSMakeReg | rights.AccessFSRemoveFile | rights.AccessFSMakeDir | rights.AccessFSRemoveDir
	discard = rights.AccessFSReadFile | rights.AccessFSWriteFile
)

// confineFiles denies every path that is not listed. It also keeps other processes' memory and descriptors in /proc out of reach.
func confineFiles(policy Policy, report *Report) error {
	version, err := rights.LandlockGetABIVersion()
	if err != nil {
		report.Gaps = append(report.Gaps, fmt.Sprintf("files are open to them, as the kernel offers no Landlock (%v)", err))
		return nil
	}
	// The library finds the running threads in this folder, and kills the process if it is not there.
	if _, err := os.Stat(fmt.Sprintf("/proc/%d/task", os.Getpid())); err != nil {
		report.Gaps = append(report.Gaps, fmt.Sprintf("files are open to them, as Landlock needs /proc (%v)", err))
		return nil
	}

	rules := []landlock.Rule{
		landlock.PathAccess(useScratch, policy.Scratch),
		landlock.PathAccess(discard, os.DevNull).IgnoreIfMissing(),
	}
	for _, path := range append(systemPaths(), policy.Readable...) {
		info, err := os.Stat(path)
		if err != nil {
			continue // This system does not have it, or this user could not read it anyway.
		}
		if !info.IsDir() {
			rules = append(rules, landlock.PathAccess(readFile, path))
			continue
		}
		rules = append(rules, landlock.PathAccess(readFolder, path))
		for _, private := range policy.Private {
			if contains(path, private) {
				report.Gaps = append(report.Gaps, fmt.Sprintf("they can read %s, which lies in the readable folder %s", private, path))
			}
		}
	}
	// Later versions add rights over sockets and signals, which seccomp refuses on every kernel. Here they are a second barrier.
	if err := landlock.V6.BestEffort().Restrict(rules...); err != nil {
		return err
	}
	report.Applied = append(report.Applied, fmt.Sprintf("Landlock (ABI %d)", version))
	return nil
}

// contains reports whether path is folder or lies in it. Like Landlock, it goes by where links lead.
func contains(folder, path string) bool {
	relative, err := filepath.Rel(resolve(folder), resolve(path))
	return err == nil && filepath.IsLocal(relative)
}

func resolve(path string) string {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	resolved, err := filepath.EvalSymlinks(absolute)
	if err != nil {
		return absolute
	}
	return resolved
}
