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

	SourceBucket, DerivativeBucket, DerivativePrefix string
	ExtraBuckets                                     []string
	AdoptStores                                      string

	MaxSourceBytes Bytes
	MaxSide        int
	Attempts       int
	Lease          time.Duration
	DrainTimeout   time.Duration

	LogLevel, LogFormat, OTLPEndpoint string
}

// NATS says how to reach the queue.
type NATS struct {
	URL, Name                  string
	Credentials, CA, Cert, Key string
	Replicas                   int
}

// S3 says how to reach the object store.
type S3 struct {
	Endpoint, PublicEndpoint, Region string
	Addressing                       string
	NotificationARN                  string
	AccessKey, SecretKey, CA         string
}

// API holds the settings of the HTTP service.
type API struct {
	Listen                       string
	PublicURL, CDNURL, BucketURL string
	DomainSets, Mounts           []string
	DomainShards                 int
	TrustedProxies               Networks

	Token, ImgixToken string
	SigningKeys       []string
	Public            []string
	IIIFPrefixes      []string
	IIIFTileSize      int

	Remote                    Remote
	WebhookURL, WebhookSecret string
	SNSTopics                 []string

	DeliveryWait, MaxAge, Recheck time.Duration
	CacheSize                     Bytes

	KeepJobs, KeepOutdated, KeepOnDemand time.Duration
	KeepMissing                          time.Duration
	CleanupInterval, OrphanInterval      time.Duration
	OrphanLimit                          int

	MaxListValues, MaxLists, MaxVariants   int
	MaxURLBytes, MaxBodyBytes              Bytes
	MaxBacklog, MaxMisses, MaxClientMisses int
}

// Remote bounds the fetching of originals from the web.
type Remote struct {
	Hosts           []string
	Networks        Networks
	MaxAge, Timeout time.Duration
	MaxBytes        Bytes
}

// Worker holds the settings of the renderer.
type Worker struct {
	Concurrency                              int
	MemoryBudget, ChildMemory, MasterCache   Bytes
	ChildTasks                               int
	RenderTimeout                            time.Duration
	MaxSourceMegapixels, MaxOutputMegapixels int
	ScratchDir, MetricsListen                string
}

// OutputLimits has the fields of plan.Limits. It is no named type, so that it can be used as one without an import of that package.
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
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
