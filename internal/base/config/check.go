package config

import (
	"errors"
	"io/fs"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// A checker gathers every mistake, so that one start reports them all. It never quotes a value, which may be a secret.
type checker struct{ errs []error }

func (c *checker) require(ok bool, flag, want string) {
	if !ok {
		c.errs = append(c.errs, Errorf(flag, "%s", want))
	}
}

func requirePositive[T int | Bytes | time.Duration](c *checker, flag string, value T) {
	c.require(value > 0, flag, "must be more than 0")
}

// webURL accepts an empty value, since every URL is optional.
func (c *checker) webURL(flag, value string) {
	c.require(value == "" || isWebURL(value), flag, "must be a URL that starts with http:// or https://")
}

func isWebURL(value string) bool {
	parsed, err := url.Parse(value)
	if err != nil || parsed.Host == "" {
		return false
	}
	return parsed.Scheme == "http" || parsed.Scheme == "https"
}

func (c *checker) bucketName(flag, name string) {
	c.require(s3utils.CheckValidBucketName(name) == nil, flag, "must be a bucket's name: 3 to 63 letters, digits, dots and dashes")
}

func (c *checker) oneOf(flag, value string, choices ...string) {
	c.require(slices.Contains(choices, value), flag, "must be one of "+strings.Join(choices, ", "))
}

var natsName = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

// Check returns what is wrong with the settings of a role. Only serve has both roles, and can do without NATS and PostgreSQL.
func (s *Settings) Check(role Role) error {
	c := &checker{}
	if role != RoleAPI|RoleWorker {
		c.require(s.DatabaseURL != "", "database-url", "is required; `offprint serve` runs without it")
		c.require(s.NATS.URL != "", "nats-url", "is required; `offprint serve` runs without it")
	}
	s.checkShared(c)
	if role&RoleAPI != 0 {
		s.API.check(c)
	}
	s.checkRendering(c)
	return errors.Join(c.errs...)
}

func (s *Settings) checkRendering(c *checker) {
	w := s.Worker
	c.require(w.Concurrency >= 0, "concurrency", "must be 0 or more")
	requirePositive(c, "child-tasks", w.ChildTasks)
	requirePositive(c, "max-output-megapixels", w.MaxOutputMegapixels)
	requirePositive(c, "max-source-megapixels", w.MaxSourceMegapixels)
	requirePositive(c, "child-memory", w.ChildMemory)
	requirePositive(c, "max-source-bytes", s.MaxSourceBytes)
	requirePositive(c, "memory-budget", w.MemoryBudget)
	requirePositive(c, "drain-timeout", s.DrainTimeout)
	requirePositive(c, "render-timeout", w.RenderTimeout)
}

func (s *Settings) checkShared(c *checker) {
	c.webURL("s3-endpoint", s.S3.Endpoint)
	c.webURL("s3-public-endpoint", s.S3.PublicEndpoint)
	c.webURL("otlp-endpoint", s.OTLPEndpoint)
	c.require((s.S3.AccessKey == "") == (s.S3.SecretKey == ""), "s3-secret-key", "and the access key must be set together")
	c.require((s.NATS.Cert == "") == (s.NATS.Key == ""), "nats-key", "and the certificate must be set together")
	if arn := s.S3.NotificationARN; arn != "" {
		wellFormed := strings.HasPrefix(arn, "arn:") && strings.Count(arn, ":") == 5
		c.require(wellFormed, "s3-notification-arn", "must be like arn:minio:sqs::OFFPRINT:nats")
	}
	c.require(natsName.MatchString(s.NATS.Name), "nats-name", "may hold letters, digits, - and _")
	c.require(s.NATS.Replicas >= 1 && s.NATS.Replicas <= 5, "nats-replicas", "must be from 1 to 5")
	c.require(s.Lease >= time.Second, "lease", "must be at least 1s")
	c.require(s.DatabaseConnections >= 2, "database-connections", "must be at least 2")
	c.require(s.DataDir != "", "data-dir", "must name a folder")
	c.bucketName("source-bucket", s.SourceBucket)
	c.bucketName("derivative-bucket", s.DerivativeBucket)
	for _, name := range s.ExtraBuckets {
		c.bucketName("extra-buckets", name)
	}
	folder, endsInSlash := strings.CutSuffix(s.DerivativePrefix, "/")
	isFolder := endsInSlash && fs.ValidPath(folder) && folder != "."
	c.require(isFolder, "derivative-prefix", "must be a folder that ends in /, such as _offprint/")
	if s.S3.Addressing != "" {
		c.oneOf("s3-addressing", s.S3.Addressing, "auto", "path", "virtual-host")
	}
	c.oneOf("log-level", s.LogLevel, "debug", "info", "warn", "error")
	c.oneOf("log-format", s.LogFormat, "auto", "json", "text")
	requirePositive(c, "attempts", s.Attempts)
	requirePositive(c, "max-side", s.MaxSide)
}

func (a *API) check(c *checker) {
	host, _, err := net.SplitHostPort(a.Listen)
	c.require(err == nil, "listen", "must be HOST:PORT, such as 127.0.0.1:8080")
	if err == nil && !IsLoopback(host) {
		c.require(a.Token != "", "api-token", "is required, because the server listens on more than loopback")
	}
	c.webURL("public-url", a.PublicURL)
	c.webURL("cdn-url", a.CDNURL)
	c.webURL("bucket-url", a.BucketURL)
	c.webURL("webhook-url", a.WebhookURL)
	if a.WebhookURL != "" {
		c.require(a.WebhookSecret != "", "webhook-secret",
			"is required with a webhook URL; make one with: echo whsec_$(openssl rand -base64 32)")
	}
	c.require(!a.SignNames || len(a.SigningKeys) > 0, "sign-names", "needs a signing key")
	c.require(!a.SignNames || a.BucketURL == "", "sign-names", "cannot guard a public bucket; remove the bucket URL")
	for _, route := range a.Public {
		c.oneOf("public", route, "presets", "img", "imgix", "riapi", "iiif")
	}
	for _, mount := range a.Mounts {
		_, route, _ := strings.Cut(mount, "=")
		known := slices.Contains([]string{"img", "imgix", "riapi", "iiif/1.2", "iiif/2", "iiif/3"}, route)
		c.require(known, "mounts", "must be HOST=ROUTE, with img, imgix, riapi, iiif/1.2, iiif/2 or iiif/3")
	}
	a.checkLimits(c)
}

func (a *API) checkLimits(c *checker) {
	c.require(a.KeepMissing >= 0, "keep-missing", "must be 0 or more")
	c.require(a.OrphanLimit >= 0 && a.OrphanLimit <= 100, "orphan-limit", "must be from 0 to 100")
	c.require(a.IIIFTileSize >= 64 && a.IIIFTileSize <= 4096, "iiif-tile-size", "must be from 64 to 4096")
	requirePositive(c, "domain-shards", a.DomainShards)
	requirePositive(c, "max-backlog", a.MaxBacklog)
	requirePositive(c, "max-client-misses", a.MaxClientMisses)
	requirePositive(c, "max-list-values", a.MaxListValues)
	requirePositive(c, "max-lists", a.MaxLists)
	requirePositive(c, "max-misses", a.MaxMisses)
	requirePositive(c, "max-variants", a.MaxVariants)
	requirePositive(c, "cache-size", a.CacheSize)
	requirePositive(c, "max-body-bytes", a.MaxBodyBytes)
	requirePositive(c, "max-url-bytes", a.MaxURLBytes)
	requirePositive(c, "remote-max-bytes", a.Remote.MaxBytes)
	requirePositive(c, "cleanup-interval", a.CleanupInterval)
	requirePositive(c, "delivery-wait", a.DeliveryWait)
	requirePositive(c, "keep-jobs", a.KeepJobs)
	requirePositive(c, "keep-on-demand", a.KeepOnDemand)
	requirePositive(c, "orphan-interval", a.OrphanInterval)
	requirePositive(c, "recheck", a.Recheck)
	requirePositive(c, "remote-max-age", a.Remote.MaxAge)
	requirePositive(c, "remote-timeout", a.Remote.Timeout)
}

// OnLoopback reports whether only this machine can reach the API.
func (a *API) OnLoopback() bool {
	host, _, _ := net.SplitHostPort(a.Listen)
	return IsLoopback(host)
}
