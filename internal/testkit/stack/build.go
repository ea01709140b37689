package stack

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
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

// BuildCommit writes the offprint, api and worker of an earlier commit into dir. It runs in the root of a checkout with history.
func BuildCommit(ctx context.Context, dir, commit string) error {
	tree, archive := filepath.Join(dir, "tree"), filepath.Join(dir, "tree.tar")
	if err := os.MkdirAll(tree, 0o750); err != nil {
		return err
	}
	for _, args := range [][]string{
		{"git", "archive", "--output", archive, "--end-of-options", commit},
		{"tar", "-x", "-f", archive, "-C", tree},
		{"go", "build", "-C", tree, "-buildvcs=false", "-o", dir + "/", "./cmd/..."},
	} {
		if output, err := exec.CommandContext(ctx, args[0], args[1:]...).CombinedOutput(); err != nil {
			return fmt.Errorf("build %s: %s: %w: %s", commit, args[0], err, output)
		}
	}
	return nil
}

func build(ctx context.Context, dir string, flags []string, packages ...string) error {
	args := slices.Concat([]string{"build", "-buildvcs=false", "-o", dir + "/"}, flags, packages)
	if output, err := exec.CommandContext(ctx, "go", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w: %s", err, output)
	}
	return nil
}
