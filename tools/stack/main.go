// Command stack runs NATS, PostgreSQL, MinIO, an API and two workers as separate processes, until it is interrupted.
package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/gofrs/flock"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	dir := filepath.Join(cmp.Or(os.Getenv("OFFPRINT_DATA_DIR"), "offprint-data"), "stack")
	address := cmp.Or(os.Getenv("OFFPRINT_LISTEN"), "127.0.0.1:8080")
	s3Address := cmp.Or(os.Getenv("MINIO_ADDRESS"), "127.0.0.1:9000")
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return fmt.Errorf("lock %s: %w", dir, err)
	}
	if !locked {
		return fmt.Errorf("%s is in use by another stack", dir)
	}
	defer lock.Close()
	if err := checkFree(address, "OFFPRINT_LISTEN"); err != nil {
		return err
	}
	if err := checkFree(s3Address, "MINIO_ADDRESS"); err != nil {
		return err
	}

	services, err := stack.Start(ctx, stack.Options{Dir: dir, S3Address: s3Address})
	if err != nil {
		return err
	}
	defer services.Close()
	own := slices.DeleteFunc(os.Environ(), func(variable string) bool { return !strings.HasPrefix(variable, "OFFPRINT_") })
	env := slices.Concat(own, services.Env(), []string{"OFFPRINT_S3_NOTIFICATION_ARN=" + stack.NATSARN})
	processes := []*stack.Process{
		services.API("bin", "api", address, env...),
		services.Worker("bin", "worker-1", env...),
		services.Worker("bin", "worker-2", env...),
	}
	for _, process := range processes {
		if err := process.Run(ctx); err != nil {
			return err
		}
	}
	fmt.Printf("Offprint is at http://%s, and the logs are in %s. Ctrl-C stops everything.\n\n", address, dir)
	fmt.Println(strings.Join(services.Env(), "\n"))
	<-ctx.Done()
	return nil
}

// checkFree returns an error, which names the variable to change, if nothing can listen on the address.
func checkFree(address, variable string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("%w; set %s to another address", err, variable)
	}
	return listener.Close()
}
