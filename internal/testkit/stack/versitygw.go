package stack

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

// VersityGW is a second S3 server, which shows what Offprint assumes of MinIO alone.
type VersityGW struct {
	process *Process
	address string
}

// StartVersityGW returns once the server is ready on loopback, with its buckets and its log in dir.
func StartVersityGW(ctx context.Context, dir string) (*VersityGW, error) {
	// Metadata goes into a folder of its own, since not every file system has extended attributes.
	buckets, metadata := filepath.Join(dir, "buckets"), filepath.Join(dir, "metadata")
	for _, folder := range []string{buckets, metadata} {
		if err := os.MkdirAll(folder, 0o750); err != nil {
			return nil, fmt.Errorf("make versitygw's folders: %w", err)
		}
	}
	address := FreeAddress()
	process := &Process{
		Args: []string{
			tool("versitygw"), "--port", address, "--access", AccessKey, "--secret", SecretKey, "--health", "/health", "--quiet",
			"posix", "--sidecar", metadata, buckets,
		},
		Log:    filepath.Join(dir, "versitygw.log"),
		Health: "http://" + address + "/health",
	}
	server := &VersityGW{process: process, address: address}
	if err := process.Run(ctx); err != nil {
		server.Close()
		return nil, fmt.Errorf("start versitygw: %w", err)
	}
	return server, nil
}

// S3 returns a client of the server.
func (v *VersityGW) S3() (*minio.Client, error) {
	return minio.New(v.address, &minio.Options{Creds: credentials.NewStaticV4(AccessKey, SecretKey, ""), Region: "us-east-1"})
}

// Close stops the server.
func (v *VersityGW) Close() { v.process.Stop(syscall.SIGTERM) }
