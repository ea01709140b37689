package stack

import (
	"context"
	"fmt"
	"os/exec"
)

// Module is the import path of the project.
const Module = "github.com/offprint-dev/offprint"

// Build writes offprint, api and worker into dir. Flags go to `go build`.
func Build(ctx context.Context, dir string, flags ...string) error {
	args := append(append([]string{"build", "-buildvcs=false", "-o", dir + "/"}, flags...), Module+"/cmd/...")
	if output, err := exec.CommandContext(ctx, "go", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w: %s", err, output)
	}
	return nil
}
