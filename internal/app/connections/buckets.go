package connections

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/storage"
)

// Buckets is the object store: S3, or folders of the data directory.
type Buckets struct {
	Sources, Derivatives storage.Bucket

	settings          config.Shared
	byName            map[string]storage.Bucket
	client, presigner *minio.Client
	transport         http.RoundTripper

	subscribeOnce   sync.Once
	subscribing     sync.WaitGroup
	stopSubscribing context.CancelFunc
}

// OpenBuckets makes no request.
func OpenBuckets(s config.Shared) (*Buckets, error) {
	b := &Buckets{settings: s, byName: map[string]storage.Bucket{}}
	open := func(name string) (storage.Bucket, error) {
		return storage.OpenDirectory(filepath.Join(s.DataDir, name))
	}
	if s.S3.Endpoint != "" {
		if err := b.makeClients(); err != nil {
			return nil, err
		}
		open = func(name string) (storage.Bucket, error) { return storage.NewS3(b.client, name), nil }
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
	b.Sources = b.byName[s.SourceBucket]
	b.Derivatives = b.byName[s.DerivativeBucket]
	return b, nil
}

func credentialsOf(s config.S3) *credentials.Credentials {
	if s.AccessKey != "" {
		return credentials.NewStaticV4(s.AccessKey, s.SecretKey, "")
	}
	role := &credentials.IAM{Client: &http.Client{Timeout: 5 * time.Second}} // an instance profile, an ECS task role or a web identity
	return credentials.NewChainCredentials([]credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}, role})
}

func (b *Buckets) makeClients() (err error) {
	s := b.settings.S3
	b.transport, err = newS3Transport(s)
	if err != nil {
		return err
	}
	keys := credentialsOf(s)
	b.client, err = b.newS3Client(keys, "s3-endpoint", s.Endpoint)
	if err != nil {
		return err
	}
	// A signature covers the host, so URLs for clients need a client of their own.
	b.presigner, err = b.newS3Client(keys, "s3-public-endpoint", cmp.Or(s.PublicEndpoint, s.Endpoint))
	return err
}

func newS3Transport(s config.S3) (http.RoundTripper, error) {
	transport, err := minio.DefaultTransport(strings.HasPrefix(strings.ToLower(s.Endpoint), "https:"))
	if err != nil {
		return nil, err
	}
	transport.MaxIdleConnsPerHost = 64
	transport.ResponseHeaderTimeout = 20 * time.Second
	if s.CA != "" {
		pem, err := os.ReadFile(s.CA)
		if err != nil {
			return nil, config.Errorf("s3-ca", "%w", err)
		}
		roots := x509.NewCertPool()
		if !roots.AppendCertsFromPEM(pem) {
			return nil, config.Errorf("s3-ca", "the file holds no PEM certificate")
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	}
	return storage.WrapTransport(transport), nil
}

func bucketLookup(addressing string) minio.BucketLookupType {
	switch addressing {
	case "path":
		return minio.BucketLookupPath
	case "virtual-host":
		return minio.BucketLookupDNS
	}
	return minio.BucketLookupAuto
}

func (b *Buckets) newS3Client(keys *credentials.Credentials, flag, endpoint string) (*minio.Client, error) {
	address, err := url.Parse(endpoint)
	if err != nil || strings.Trim(address.Path, "/") != "" {
		return nil, config.Errorf(flag, "must be the server's URL alone, without a bucket or path")
	}
	lookup := bucketLookup(b.settings.S3.Addressing)
	if lookup == minio.BucketLookupDNS && net.ParseIP(address.Hostname()) != nil {
		return nil, config.Errorf(flag, "must have a host name, not an IP address, for virtual-host addressing")
	}
	client, err := minio.New(address.Host, &minio.Options{
		Creds:        keys,
		Secure:       address.Scheme == "https",
		Region:       b.settings.S3.Region,
		BucketLookup: lookup,
		Transport:    b.transport,
		MaxRetries:   3, // Few, because the queue has retries of its own, and the two would multiply.
	})
	if err != nil {
		return nil, config.Errorf(flag, "%w", err)
	}
	return client, nil
}

// create makes the buckets that are missing, where the credentials allow it, and starts to subscribe.
func (b *Buckets) create(ctx context.Context) error {
	if b.client == nil {
		return nil
	}
	err := storage.NewS3(b.client, b.settings.DerivativeBucket).Create(ctx)
	if errors.Is(err, storage.ErrDenied) {
		err = b.PingStore(ctx) // Credentials that are limited to the prefix may not ask about the whole bucket.
	}
	if err != nil {
		return fmt.Errorf("bucket %s: %w", b.settings.DerivativeBucket, err)
	}
	err = storage.NewS3(b.client, b.settings.SourceBucket).Create(ctx)
	if errors.Is(err, storage.ErrDenied) {
		slog.WarnContext(ctx, "the credentials may not list or create the source bucket; starting all the same",
			"bucket", b.settings.SourceBucket, "error", err)
	} else if err != nil {
		return fmt.Errorf("bucket %s: %w", b.settings.SourceBucket, err)
	}
	if b.settings.S3.NotificationARN != "" {
		b.subscribeOnce.Do(b.startSubscribing)
	}
	return nil
}

// Named returns the source bucket, the derivative bucket or an extra one. It returns nil for any other name.
func (b *Buckets) Named(name string) storage.Bucket { return b.byName[name] }

// Resolver returns a new resolver of source paths to these buckets.
func (b *Buckets) Resolver() *originals.Resolver {
	return originals.NewResolver(b.byName, b.settings.SourceBucket, b.settings.DerivativeBucket, b.settings.DerivativePrefix)
}

// PingStore reports whether the store answers.
func (b *Buckets) PingStore(ctx context.Context) error {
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

// Close ends the attempts to subscribe, and closes the directories.
func (b *Buckets) Close() {
	b.subscribeOnce.Do(func() {}) // This waits for a start that is under way, and prevents a later one.
	if b.stopSubscribing != nil {
		b.stopSubscribing()
	}
	b.subscribing.Wait()
	for _, bucket := range b.byName {
		if directory, ok := bucket.(io.Closer); ok {
			_ = directory.Close()
		}
	}
}
