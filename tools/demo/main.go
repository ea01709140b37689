// Command demo starts a server, renders a generated picture into demo/, and stops the server again.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	scratch, err := os.MkdirTemp("", "offprint-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	picture := filepath.Join(scratch, "hills.jpg")
	if err := os.WriteFile(picture, testimage.JPEG(testimage.Landscape(3000, 2000, 1)), 0o600); err != nil {
		return err
	}
	server, url := stack.Serve("bin/offprint", scratch)
	defer server.Stop(syscall.SIGTERM)
	if err := server.Run(ctx); err != nil {
		return err
	}
	upload := exec.Command("bin/offprint", "upload", picture, "--query", "w=400;800&format=avif;webp;jpg", "--out", "demo", "--server", url)
	upload.Env = stack.CleanEnvironment()
	upload.Stdout = os.Stdout
	upload.Stderr = os.Stderr
	if err := upload.Run(); err != nil {
		return err
	}
	results, err := filepath.Abs("demo")
	if err != nil {
		return err
	}
	fmt.Printf("\nThe variants are in %s. `make run` starts a server that stays.\n", results)
	return nil
}
