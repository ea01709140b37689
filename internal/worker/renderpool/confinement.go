package renderpool

import (
	"fmt"
	"os"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/worker/sandbox"
)

// SandboxPolicy returns what the settings let a child reach, beside the scratch folder that holds its files.
func SandboxPolicy(settings config.Settings, scratch string) (sandbox.Policy, error) {
	for _, path := range settings.Worker.SandboxPaths {
		if _, err := os.Stat(path); err != nil {
			return sandbox.Policy{}, config.Errorf("sandbox-paths", "%w", err)
		}
	}
	policy := sandbox.Policy{Scratch: scratch, Readable: settings.Worker.SandboxPaths}
	for _, private := range []string{settings.DataDir, os.Getenv("HOME")} {
		if private != "" {
			policy.Private = append(policy.Private, private)
		}
	}
	return policy, nil
}

// confine is a child's first act. It reads no source until this has succeeded.
func (r *renderer) confine(policy sandbox.Policy) (response, error) {
	report, err := sandbox.Confine(policy)
	if err != nil {
		return response{}, fmt.Errorf("confine the process: %w", err)
	}
	r.confined = true
	return response{Confinement: report}, nil
}
