package config

import (
	"net/netip"
	"time"

	"github.com/spf13/pflag"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/duration"
)

// Role says which services a process runs.
type Role int

// The roles. `offprint serve` has both.
const (
	RoleAPI Role = 1 << iota
	RoleWorker
)

const day = 24 * time.Hour

// Bind gives every setting its default, and adds those of a role to flags.
func (s *Settings) Bind(flags *pflag.FlagSet, role Role) {
	flags.SortFlags = false
	// The flags of another role go into a set that nobody parses, so that their settings still get defaults.
	unused := pflag.NewFlagSet("", pflag.ContinueOnError)
	flagsFor := func(wanted Role) *pflag.FlagSet {
		if role&wanted == 0 {
			return unused
		}
		return flags
	}
	flags.StringVar(&s.API.Token, "api-token", "", "bearer token for /v1 and /metrics")
	s.API.bindAccess(flagsFor(RoleAPI))
	s.bindStores(flags)
	s.API.bindDelivery(flagsFor(RoleAPI))
	s.API.bindRemote(flagsFor(RoleAPI))
	s.API.bindEvents(flagsFor(RoleAPI))
	s.API.bindCleanup(flagsFor(RoleAPI))
	s.API.bindLimits(flagsFor(RoleAPI))
	s.bindLimits(flags)
	s.Worker.bind(flagsFor(RoleWorker))
	wordVar(flags, &s.LogLevel, "log-level", "info", "debug, info, warn or error; debug logs every delivery too")
	wordVar(flags, &s.LogFormat, "log-format", "auto", "json, text, or auto for text on a terminal")
	flags.StringVar(&s.OTLPEndpoint, "otlp-endpoint", "", "URL of an OpenTelemetry collector that takes traces over HTTP")
}

// Defaults returns the settings of a process that is given none.
func Defaults() (s Settings) {
	s.Bind(pflag.NewFlagSet("", pflag.ContinueOnError), RoleAPI|RoleWorker)
	return s
}

func bytesVar(flags *pflag.FlagSet, target *Bytes, name string, value Bytes, usage string) {
	*target = value
	flags.Var(target, name, usage)
}

func durationVar(flags *pflag.FlagSet, target *time.Duration, name string, value time.Duration, usage string) {
	*target = value
	flags.Var((*duration.Flag)(target), name, usage)
}

func wordVar(flags *pflag.FlagSet, target *string, name, value, usage string) {
	*target = value
	flags.Var((*word)(target), name, usage)
}

func (s *Settings) bindStores(f *pflag.FlagSet) {
	f.StringVar(&s.DataDir, "data-dir", "offprint-data", "folder for the directory store, and for what serve embeds")
	f.StringVar(&s.DatabaseURL, "database-url", "", "PostgreSQL URL, with any sslmode and certificates; serve embeds a server without it")
	f.IntVar(&s.DatabaseConnections, "database-connections", 12, "most connections that a service opens")
	f.StringVar(&s.NATS.URL, "nats-url", "", "NATS URLs, separated by commas, with any user and password; serve embeds a server without it")
	f.StringVar(&s.NATS.Name, "nats-name", "offprint", "prefix of the streams and subjects, so that deployments can share a server")
	f.IntVar(&s.NATS.Replicas, "nats-replicas", 1, "copies of each stream in a JetStream cluster")
	f.StringVar(&s.NATS.Credentials, "nats-credentials", "", "NATS .creds file")
	f.StringVar(&s.NATS.CA, "nats-ca", "", "PEM file of the authority that signed the NATS server's certificate")
	f.StringVar(&s.NATS.Cert, "nats-cert", "", "client certificate for NATS")
	f.StringVar(&s.NATS.Key, "nats-key", "", "private key of that certificate")
	f.StringVar(&s.S3.Endpoint, "s3-endpoint", "", "URL of the S3 server; without it, objects are files in the data directory")
	f.StringVar(&s.S3.PublicEndpoint, "s3-public-endpoint", "", "URL of the S3 server as clients reach it, for presigned URLs")
	f.StringVar(&s.S3.Region, "s3-region", "us-east-1", "region of the buckets")
	wordVar(f, &s.S3.Addressing, "s3-addressing", "auto", "how requests name a bucket: path, virtual-host, or auto to go by the endpoint")
	f.StringVar(&s.S3.AccessKey, "s3-access-key", "",
		"S3 access key; without it, the AWS variables, credentials file and IAM role are tried")
	f.StringVar(&s.S3.SecretKey, "s3-secret-key", "", "S3 secret key")
	f.StringVar(&s.S3.CA, "s3-ca", "", "PEM file of the authority that signed the S3 server's certificate")
	f.StringVar(&s.S3.NotificationARN, "s3-notification-arn", "",
		"MinIO target or SNS topic to which the source bucket is set to send its events")
	f.StringVar(&s.SourceBucket, "source-bucket", "originals", "bucket of the originals")
	f.StringVar(&s.DerivativeBucket, "derivative-bucket", "derivatives", "bucket of the derivatives; it may be the source bucket")
	f.StringVar(&s.DerivativePrefix, "derivative-prefix", "_offprint/",
		"folder of that bucket outside which nothing is written or cleaned up")
	f.StringVar(&s.AdoptStores, "adopt-stores", "", "code from the log that moves the deployment to these buckets on purpose")
	f.Var((*list)(&s.ExtraBuckets), "extra-buckets", "further buckets that RIAPI's /s3/ paths may read")
}

func (s *Settings) bindLimits(f *pflag.FlagSet) {
	bytesVar(f, &s.MaxSourceBytes, "max-source-bytes", 512<<20, "largest original")
	f.IntVar(&s.MaxSide, "max-side", argumentlist.DefaultLimits().Side, "longest side of a variant, in pixels")
	f.IntVar(&s.Worker.MaxOutputMegapixels, "max-output-megapixels", 100, "largest variant, all frames counted")
	f.IntVar(&s.Attempts, "attempts", 5, "crashes and lost workers after which a task's variants fail; outages do not count")
	durationVar(f, &s.Lease, "lease", 15*time.Second, "how long a task, a backfill, a purge or an upload stays with a silent process")
	durationVar(f, &s.DrainTimeout, "drain-timeout", 25*time.Second, "how long requests and renders may go on after SIGTERM")
}

func (a *API) bindAccess(f *pflag.FlagSet) {
	f.StringVar(&a.Listen, "listen", "127.0.0.1:8080", "address of the HTTP server; any but loopback needs the API token")
	f.Var((*list)(&a.SigningKeys), "signing-key", "keys for signed /img/ and /riapi/ URLs, separated by commas; any of them is accepted")
	f.BoolVar(&a.SignNames, "sign-names", false, "require a signature on content-hashed names too, for a private library")
	f.StringVar(&a.ImgixToken, "imgix-token", "", "secure URL token that /imgix/ requests must be signed with")
	f.Var((*list)(&a.Public), "public", "what needs no key: presets for their variants on /img/, or all of img, imgix, riapi or iiif")
	f.Var((*list)(&a.IIIFPrefixes), "iiif-prefixes", "source path prefixes that IIIF exposes; it exposes no others")
	a.TrustedProxies = Networks{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}
	f.Var(&a.TrustedProxies, "trusted-proxies", "proxies whose X-Forwarded-For, -Host, -Proto and -Prefix headers are believed")
	f.Var(&a.CORSOrigins, "cors-origins", "origins whose pages may use upload tickets, such as https://app.example.com, or * for all")
}

func (a *API) bindDelivery(f *pflag.FlagSet) {
	f.StringVar(&a.PublicURL, "public-url", "", "URL under which clients reach the API; by default, that of each request")
	f.StringVar(&a.CDNURL, "cdn-url", "", "URL of a CDN in front of the API, for variants' URLs")
	f.StringVar(&a.BucketURL, "bucket-url", "", "public URL of the derivative bucket; variants' URLs then name the objects themselves")
	f.Var((*list)(&a.DomainSets), "domain-sets",
		"sets of equivalent hosts, each a URL and then hosts, separated by spaces; the URL may hold %d")
	f.IntVar(&a.DomainShards, "domain-shards", 2, "how many numbers, from 1, that %d stands for")
	f.Var((*list)(&a.Mounts), "mounts", "HOST=ROUTE pairs that serve img, imgix, riapi, iiif/1.2, iiif/2 or iiif/3 at a host's root")
	durationVar(f, &a.DeliveryWait, "delivery-wait", 30*time.Second, "how long a request waits for a render before it gets 503")
	durationVar(f, &a.MaxAge, "max-age", 5*time.Minute, "how long clients may cache a delivery whose URL has no content hash")
	durationVar(f, &a.Recheck, "recheck", 30*time.Second, "how long deliveries trust that an original is unchanged")
	bytesVar(f, &a.CacheSize, "cache-size", 128<<20, "memory for hot derivatives")
	f.IntVar(&a.IIIFTileSize, "iiif-tile-size", 512, "side of the tiles that info.json advertises")
}

func (a *API) bindRemote(f *pflag.FlagSet) {
	f.Var((*list)(&a.Remote.Hosts), "remote-hosts", "hosts that unsigned URLs may fetch from: HOST, HOST:PORT or *.DOMAIN")
	f.Var(&a.Remote.Networks, "remote-networks", "private, loopback or link-local addresses that remote sources may have")
	durationVar(f, &a.Remote.MaxAge, "remote-max-age", time.Hour, "age at which a remote source is revalidated")
	durationVar(f, &a.Remote.Timeout, "remote-timeout", 20*time.Second, "longest fetch of a remote source")
	bytesVar(f, &a.Remote.MaxBytes, "remote-max-bytes", 64<<20, "largest remote source")
}

func (a *API) bindEvents(f *pflag.FlagSet) {
	f.StringVar(&a.WebhookURL, "webhook-url", "", "URL that is told when a job ends")
	f.StringVar(&a.WebhookSecret, "webhook-secret", "", "Standard Webhooks secret: whsec_ and base64")
	f.Var((*list)(&a.SNSTopics), "sns-topics", "ARNs of the SNS topics whose subscriptions are confirmed")
}

func (a *API) bindCleanup(f *pflag.FlagSet) {
	durationVar(f, &a.KeepJobs, "keep-jobs", 7*day, "age at which ended jobs are deleted")
	durationVar(f, &a.KeepOutdated, "keep-outdated", day, "how long the derivatives of a replaced original stay in the bucket")
	durationVar(f, &a.KeepMissing, "keep-missing", day, "how long the derivatives of an original that is found missing stay in the bucket")
	durationVar(f, &a.KeepOnDemand, "keep-on-demand", 30*day,
		"age at which variants that no job asked for, and unused remote sources, are deleted")
	durationVar(f, &a.CleanupInterval, "cleanup-interval", time.Minute, "pause between clean-ups")
	durationVar(f, &a.OrphanInterval, "orphan-interval", 7*day, "pause between walks of the derivative bucket for orphaned objects")
	f.IntVar(&a.OrphanLimit, "orphan-limit", 10, "percentage of orphaned objects above which a walk deletes none")
}

func (a *API) bindLimits(f *pflag.FlagSet) {
	limits := argumentlist.DefaultLimits()
	f.IntVar(&a.MaxListValues, "max-list-values", limits.Values, "most values in one list")
	f.IntVar(&a.MaxLists, "max-lists", limits.Lists, "most lists in one query")
	f.IntVar(&a.MaxVariants, "max-variants", limits.Variants, "most variants in one query")
	bytesVar(f, &a.MaxURLBytes, "max-url-bytes", 8<<10, "longest URL")
	bytesVar(f, &a.MaxBodyBytes, "max-body-bytes", 1<<20, "largest JSON body")
	f.IntVar(&a.MaxBacklog, "max-backlog", 100000, "queued batch tasks at which new jobs get 503")
	f.IntVar(&a.MaxMisses, "max-misses", 2000, "waiting deliveries in one API, or queued interactive tasks, at which new misses get 503")
	f.IntVar(&a.MaxClientMisses, "max-client-misses", 128, "renders that one client may wait for at once before it gets 429")
}

func (w *Worker) bind(f *pflag.FlagSet) {
	f.IntVar(&w.MaxSourceMegapixels, "max-source-megapixels", 300, "largest original, all frames counted")
	durationVar(f, &w.RenderTimeout, "render-timeout", 120*time.Second, "longest decode, and longest render of one variant")
	f.IntVar(&w.Concurrency, "concurrency", 0, "renders at once in each lane; 0 means one a CPU, or fewer within a memory limit")
	bytesVar(f, &w.MemoryBudget, "memory-budget", 2<<30,
		"memory that the renders in progress may need together; a larger one runs alone; unless set, it follows a memory limit")
	bytesVar(f, &w.ChildMemory, "child-memory", 256<<20, "idle memory above which a render process is replaced")
	f.IntVar(&w.ChildTasks, "child-tasks", 2000, "tasks after which a render process is replaced")
	bytesVar(f, &w.MasterCache, "master-cache", 4<<30, "disk for decoded large sources, from which tiles are cut")
	f.StringVar(&w.ScratchDir, "scratch-dir", "", "folder for fetched sources and decoded masters; by default, a temporary one")
	f.BoolVar(&w.RequireSandbox, "require-sandbox", false, "refuse to start unless the kernel can confine the render processes wholly")
	f.Var((*list)(&w.SandboxPaths), "sandbox-paths", "further folders that the render processes may read, such as one of fonts")
	f.StringVar(&w.MetricsListen, "metrics-listen", "", "address of the worker's own /metrics and /healthz")
}
