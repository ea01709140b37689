// Package sandbox confines a process that is about to parse untrusted files.
//
// Three parts work together: an allow-listed environment (environment.go), Landlock for files (files_linux.go),
// and seccomp for system calls (calls_linux.go). The last two hold for every thread, and cannot be undone.
package sandbox

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Policy says what a confined process may reach, beside the system's libraries, fonts and colour profiles.
type Policy struct {
	// Scratch is the one folder in which it may write.
	Scratch string
	// Readable are further files and folders that it may read.
	Readable []string
	// Private are folders that it is not meant to read. One that lies in a readable folder is reported as a gap.
	Private []string
}

// Report says how far a process is confined.
type Report struct {
	// Applied names the parts that are in force.
	Applied []string
	// Gaps says what is not confined, and why. It is empty if the confinement is whole.
	Gaps []string
}

// Err describes the gaps, and is nil if there are none.
func (r Report) Err() error {
	if len(r.Gaps) == 0 {
		return nil
	}
	return fmt.Errorf("render processes are not fully confined: %s", strings.Join(r.Gaps, "; "))
}

// Confine restricts the calling process for good. A part that the system lacks is a gap in the report, and no error.
// After an error the process may be partly confined, and must not go on.
func Confine(policy Policy) (Report, error) {
	if !filepath.IsAbs(policy.Scratch) {
		return Report{}, fmt.Errorf("the scratch folder %q is not an absolute path", policy.Scratch)
	}
	// Fontconfig would make this folder with a chmod, which is refused later.
	if err := os.MkdirAll(filepath.Join(cacheFolder(policy), "fontconfig"), 0o700); err != nil {
		return Report{}, fmt.Errorf("make the font cache's folder: %w", err)
	}
	return confine(policy)
}
