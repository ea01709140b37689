package stack

import (
	"context"
	"fmt"
	"os/exec"
	"slices"
)

// Module is the import path of the project.
const Module = "github.com/offprint-dev/offprint"

// Build writes offprint, api and worker into dir. Flags go to `go build`.
func Build(ctx context.Context, dir string, flags ...string) error {
	return build(ctx, dir, flags, Module+"/cmd/...")
}

// BuildFleet writes only api and worker, and no debugging information, which is slow to link.
func BuildFleet(ctx context.Context, dir string, flags ...string) error {
	return build(ctx, dir, append([]string{"-ldflags=-w"}, flags...), Module+"/cmd/api", Module+"/cmd/worker")
}

func build(ctx context.Context, dir string, flags []string, packages ...string) error {
	args := slices.Concat([]string{"build", "-buildvcs=false", "-o", dir + "/"}, flags, packages)
	if output, err := exec.CommandContext(ctx, "go", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w: %s", err, output)
	}
	return nil
}
