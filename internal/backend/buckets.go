package backend

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/offprint-dev/offprint/internal/config"
	"github.com/offprint-dev/offprint/storage"
)

// Buckets is the object store: S3, or folders of the data directory.
type Buckets struct {
	Sources, Derivatives storage.Bucket

	settings          config.Shared
	byName            map[string]storage.Bucket
	client, presigner *minio.Client
}

// OpenBuckets makes no request.
func OpenBuckets(s config.Shared) (*Buckets, error) {
	b := &Buckets{settings: s, byName: map[string]storage.Bucket{}}
	open := func(name string) (storage.Bucket, error) {
		return storage.OpenDirectory(filepath.Join(s.DataDir, name))
	}
	if s.S3.Endpoint != "" {
		keys := credentialsOf(s.S3)
		client, err := newS3Client(s.S3, keys, "s3-endpoint", s.S3.Endpoint)
		if err != nil {
			return nil, err
		}
		// A signature covers the host, so URLs for clients need a client of their own.
		if b.presigner, err = newS3Client(s.S3, keys, "s3-public-endpoint", cmp.Or(s.S3.PublicEndpoint, s.S3.Endpoint)); err != nil {
			return nil, err
		}
		b.client = client
		open = func(name string) (storage.Bucket, error) { return storage.NewS3(client, name), nil }
	}
	for _, name := range append([]string{s.SourceBucket, s.DerivativeBucket}, s.ExtraBuckets...) {
		if b.byName[name] != nil {
			continue
		}
		bucket, err := open(name)
		if err != nil {
			b.Close()
			return nil, config.Errorf("data-dir", "%w", err)
		}
		b.byName[name] = bucket
	}
	b.Sources, b.Derivatives = b.byName[s.SourceBucket], b.byName[s.DerivativeBucket]
	return b, nil
}

func credentialsOf(s config.S3) *credentials.Credentials {
	if s.AccessKey != "" {
		return credentials.NewStaticV4(s.AccessKey, s.SecretKey, "")
	}
	role := &credentials.IAM{Client: &http.Client{Timeout: 5 * time.Second}} // an instance profile, an ECS task role or a web identity
	return credentials.NewChainCredentials([]credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}, role})
}

func newS3Client(s config.S3, keys *credentials.Credentials, flag, endpoint string) (*minio.Client, error) {
	address, err := url.Parse(endpoint)
	if err != nil || strings.Trim(address.Path, "/") != "" {
		return nil, config.Errorf(flag, "must be the server's URL alone, without a bucket or path")
	}
	secure := address.Scheme == "https"
	transport, err := minio.DefaultTransport(secure)
	if err != nil {
		return nil, err
	}
	transport.MaxIdleConnsPerHost, transport.ResponseHeaderTimeout = 64, 20*time.Second
	if s.CA != "" {
		pem, err := os.ReadFile(s.CA)
		roots := x509.NewCertPool()
		if err != nil || !roots.AppendCertsFromPEM(pem) {
			return nil, config.Errorf("s3-ca", "%w", cmp.Or(err, errors.New("the file holds no PEM certificate")))
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	}
	// Few retries here: the queue has its own, and the two would multiply.
	client, err := minio.New(address.Host, &minio.Options{
		Creds:      keys,
		Secure:     secure,
		Region:     s.Region,
		Transport:  storage.WrapTransport(transport),
		MaxRetries: 3,
	})
	if err != nil {
		return nil, config.Errorf(flag, "%w", err)
	}
	return client, nil
}

func (b *Buckets) create(ctx context.Context) error {
	for _, name := range []string{b.settings.SourceBucket, b.settings.DerivativeBucket} {
		if bucket, ok := b.byName[name].(*storage.S3); ok {
			if err := bucket.Create(ctx); err != nil {
				return fmt.Errorf("bucket %s: %w", name, err)
			}
		}
	}
	if b.client == nil || b.settings.S3.NotificationARN == "" {
		return nil
	}
	if err := subscribe(ctx, b.client, b.settings.SourceBucket, b.settings.S3.NotificationARN); err != nil {
		return config.Errorf("s3-notification-arn", "%w", err)
	}
	return nil
}

// Ping reports whether the store answers.
func (b *Buckets) Ping(ctx context.Context) error {
	if _, err := b.Derivatives.Stat(ctx, b.settings.DerivativePrefix+"ping"); !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	return nil
}

// Presign returns a URL that downloads a derivative for an hour, or "" if the store is not S3.
func (b *Buckets) Presign(ctx context.Context, object string) string {
	if b.presigner == nil {
		return ""
	}
	signed, err := b.presigner.PresignedGetObject(ctx, b.settings.DerivativeBucket, object, time.Hour, nil)
	if err != nil {
		return ""
	}
	return signed.String()
}

// Close releases the directories.
func (b *Buckets) Close() {
	for _, bucket := range b.byName {
		if directory, ok := bucket.(io.Closer); ok {
			_ = directory.Close()
		}
	}
}
