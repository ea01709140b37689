package config

import (
	"errors"
	"io/fs"
	"maps"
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

func positive[T int | Bytes | time.Duration](c *checker, values map[string]T) {
	for _, flag := range slices.Sorted(maps.Keys(values)) {
		c.require(values[flag] > 0, flag, "must be more than 0")
	}
}

func (c *checker) webURL(flag, value string) {
	parsed, err := url.Parse(value)
	c.require(value == "" || err == nil && parsed.Host != "" && (parsed.Scheme == "http" || parsed.Scheme == "https"), flag, "must be a URL that starts with http:// or https://")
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
	w := s.Worker
	c.require(w.Concurrency >= 0, "concurrency", "must be 0 or more")
	positive(c, map[string]int{"max-source-megapixels": w.MaxSourceMegapixels, "max-output-megapixels": w.MaxOutputMegapixels, "child-tasks": w.ChildTasks})
	positive(c, map[string]Bytes{"memory-budget": w.MemoryBudget, "child-memory": w.ChildMemory, "max-source-bytes": s.MaxSourceBytes})
	positive(c, map[string]time.Duration{"render-timeout": w.RenderTimeout, "drain-timeout": s.DrainTimeout})
	return errors.Join(c.errs...)
}

func (s *Settings) checkShared(c *checker) {
	c.webURL("s3-endpoint", s.S3.Endpoint)
	c.webURL("s3-public-endpoint", s.S3.PublicEndpoint)
	c.webURL("otlp-endpoint", s.OTLPEndpoint)
	c.require((s.S3.AccessKey == "") == (s.S3.SecretKey == ""), "s3-secret-key", "and the access key must be set together")
	c.require((s.NATS.Cert == "") == (s.NATS.Key == ""), "nats-key", "and the certificate must be set together")
	c.require(s.S3.NotificationARN == "" || strings.HasPrefix(s.S3.NotificationARN, "arn:") && strings.Count(s.S3.NotificationARN, ":") == 5,
		"s3-notification-arn", "must be like arn:minio:sqs::OFFPRINT:nats")
	c.require(natsName.MatchString(s.NATS.Name), "nats-name", "may hold letters, digits, - and _")
	c.require(s.NATS.Replicas >= 1 && s.NATS.Replicas <= 5, "nats-replicas", "must be from 1 to 5")
	c.require(s.Lease >= time.Second, "lease", "must be at least 1s")
	c.require(s.DatabaseConnections >= 2, "database-connections", "must be at least 2")
	c.require(s.DataDir != "", "data-dir", "must name a folder")
	for flag, names := range map[string][]string{"source-bucket": {s.SourceBucket}, "derivative-bucket": {s.DerivativeBucket}, "extra-buckets": s.ExtraBuckets} {
		for _, name := range names {
			c.require(s3utils.CheckValidBucketName(name) == nil, flag, "must be a bucket's name: 3 to 63 letters, digits, dots and dashes")
		}
	}
	folder, endsInSlash := strings.CutSuffix(s.DerivativePrefix, "/")
	c.require(endsInSlash && fs.ValidPath(folder) && folder != ".", "derivative-prefix", "must be a folder that ends in /, such as _offprint/")
	if s.S3.Addressing != "" {
		c.oneOf("s3-addressing", s.S3.Addressing, "auto", "path", "virtual-host")
	}
	c.oneOf("log-level", s.LogLevel, "debug", "info", "warn", "error")
	c.oneOf("log-format", s.LogFormat, "auto", "json", "text")
	positive(c, map[string]int{"max-side": s.MaxSide, "attempts": s.Attempts})
}

func (a *API) check(c *checker) {
	host, _, err := net.SplitHostPort(a.Listen)
	c.require(err == nil, "listen", "must be HOST:PORT, such as 127.0.0.1:8080")
	c.require(err != nil || IsLoopback(host) || a.Token != "", "api-token", "is required, because the server listens on more than loopback")
	c.webURL("public-url", a.PublicURL)
	c.webURL("cdn-url", a.CDNURL)
	c.webURL("bucket-url", a.BucketURL)
	c.webURL("webhook-url", a.WebhookURL)
	c.require(a.WebhookURL == "" || a.WebhookSecret != "", "webhook-secret", "is required with a webhook URL; make one with: echo whsec_$(openssl rand -base64 32)")
	for _, route := range a.Public {
		c.oneOf("public", route, "img", "imgix", "riapi", "iiif")
	}
	for _, mount := range a.Mounts {
		_, route, _ := strings.Cut(mount, "=")
		c.require(slices.Contains([]string{"img", "imgix", "riapi", "iiif/1.2", "iiif/2", "iiif/3"}, route), "mounts", "must be HOST=ROUTE, with img, imgix, riapi, iiif/1.2, iiif/2 or iiif/3")
	}
	c.require(a.KeepMissing >= 0, "keep-missing", "must be 0 or more")
	c.require(a.OrphanLimit >= 0 && a.OrphanLimit <= 100, "orphan-limit", "must be from 0 to 100")
	c.require(a.IIIFTileSize >= 64 && a.IIIFTileSize <= 4096, "iiif-tile-size", "must be from 64 to 4096")
	positive(c, map[string]int{
		"domain-shards": a.DomainShards, "max-list-values": a.MaxListValues, "max-lists": a.MaxLists, "max-variants": a.MaxVariants,
		"max-backlog": a.MaxBacklog, "max-misses": a.MaxMisses, "max-client-misses": a.MaxClientMisses,
	})
	positive(c, map[string]Bytes{"max-url-bytes": a.MaxURLBytes, "max-body-bytes": a.MaxBodyBytes, "cache-size": a.CacheSize, "remote-max-bytes": a.Remote.MaxBytes})
	positive(c, map[string]time.Duration{
		"delivery-wait": a.DeliveryWait, "recheck": a.Recheck, "remote-timeout": a.Remote.Timeout, "remote-max-age": a.Remote.MaxAge, "keep-jobs": a.KeepJobs,
		"keep-on-demand": a.KeepOnDemand, "cleanup-interval": a.CleanupInterval, "orphan-interval": a.OrphanInterval,
	})
}

// OnLoopback reports whether only this machine can reach the API.
func (a *API) OnLoopback() bool {
	host, _, _ := net.SplitHostPort(a.Listen)
	return IsLoopback(host)
}
