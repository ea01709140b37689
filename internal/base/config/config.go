// Package config holds every setting. Each is a flag, and an environment
// variable of the same name: --data-dir is OFFPRINT_DATA_DIR.
package config

import (
	"net/netip"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
)

// Settings configure one process. The flags in flags.go describe each field.
type Settings struct {
	Shared
	API    API
	Worker Worker
}

// Shared is what the API and the worker must agree on.
type Shared struct {
	DataDir             string
	DatabaseURL         string
	DatabaseConnections int
	NATS                NATS
	S3                  S3

	SourceBucket     string
	DerivativeBucket string
	DerivativePrefix string
	ExtraBuckets     []string
	AdoptStores      string

	MaxSourceBytes Bytes
	MaxSide        int
	Attempts       int
	Lease          time.Duration
	DrainTimeout   time.Duration

	LogLevel     string
	LogFormat    string
	OTLPEndpoint string
}

// NATS says how to reach the queue.
type NATS struct {
	URL         string
	Name        string
	Credentials string
	CA          string
	Cert        string
	Key         string
	Replicas    int
}

// S3 says how to reach the object store.
type S3 struct {
	Endpoint        string
	PublicEndpoint  string
	Region          string
	Addressing      string
	NotificationARN string
	AccessKey       string
	SecretKey       string
	CA              string
}

// API holds the settings of the HTTP service.
type API struct {
	Listen         string
	PublicURL      string
	CDNURL         string
	BucketURL      string
	DomainSets     []string
	Mounts         []string
	DomainShards   int
	TrustedProxies Networks
	CORSOrigins    Origins

	Token        string
	ImgixToken   string
	SigningKeys  []string
	SignNames    bool
	Public       []string
	IIIFPrefixes []string
	IIIFTileSize int

	Remote        Remote
	WebhookURL    string
	WebhookSecret string
	SNSTopics     []string

	DeliveryWait time.Duration
	MaxAge       time.Duration
	Recheck      time.Duration
	CacheSize    Bytes

	KeepJobs        time.Duration
	KeepOutdated    time.Duration
	KeepOnDemand    time.Duration
	KeepMissing     time.Duration
	CleanupInterval time.Duration
	OrphanInterval  time.Duration
	OrphanLimit     int

	MaxListValues   int
	MaxLists        int
	MaxVariants     int
	MaxURLBytes     Bytes
	MaxBodyBytes    Bytes
	MaxBacklog      int
	MaxMisses       int
	MaxClientMisses int
}

// Remote bounds the fetching of originals from the web.
type Remote struct {
	Hosts    []string
	Networks Networks
	MaxAge   time.Duration
	Timeout  time.Duration
	MaxBytes Bytes
}

// Worker holds the settings of the renderer.
type Worker struct {
	Concurrency         int
	MemoryBudget        Bytes
	ChildMemory         Bytes
	MasterCache         Bytes
	ChildTasks          int
	RenderTimeout       time.Duration
	MaxSourceMegapixels int
	MaxOutputMegapixels int
	ScratchDir          string
	MetricsListen       string
	RequireSandbox      bool
	SandboxPaths        []string

	// MemoryLimit is the cgroup's hard limit, and MaxRenderMemory is what it leaves for all renders together.
	// They are no flags: FitToLimits fills them in. Both are 0 if there is no limit.
	MemoryLimit     Bytes
	MaxRenderMemory Bytes
}

// OutputLimits has the fields of plan.Limits. As an alias of an unnamed struct it can be passed as one,
// and so this package need not import plan.
type OutputLimits = struct {
	Side   int
	Pixels int64
}

// OutputLimits returns the limits on a variant.
func (s Settings) OutputLimits() OutputLimits {
	return OutputLimits{Side: s.MaxSide, Pixels: int64(s.Worker.MaxOutputMegapixels) * 1e6}
}

// QueryLimits returns the limits on a query.
func (s Settings) QueryLimits() argumentlist.Limits {
	return argumentlist.Limits{Values: s.API.MaxListValues, Lists: s.API.MaxLists, Variants: s.API.MaxVariants, Side: s.MaxSide}
}

// IsLoopback reports whether a host name or address, without its port, can only mean this machine.
func IsLoopback(host string) bool {
	if host == "localhost" {
		return true
	}
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback()
}
