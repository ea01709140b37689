package telemetry

import (
	"context"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

func counter(name, help string, labels ...string) *prometheus.CounterVec {
	return promauto.NewCounterVec(prometheus.CounterOpts{Namespace: "offprint", Name: name, Help: help}, labels)
}

func seconds(name, help, label string) *prometheus.HistogramVec {
	options := prometheus.HistogramOpts{
		Namespace: "offprint",
		Name:      name,
		Help:      help,
		Buckets:   prometheus.ExponentialBuckets(0.001, 2.5, 14),
	}
	return promauto.NewHistogramVec(options, []string{label})
}

// The metrics of the API.
var (
	Requests       = counter("http_requests_total", "HTTP requests, by route and status.", "route", "status")
	RequestSeconds = seconds("http_request_seconds", "Time to answer a request, by route.", "route")
	Deliveries     = counter("deliveries_total", "Deliveries, by where the variant was found: memory, store, or nowhere (miss).", "result")
	Events         = counter("events_total", "Upload and delete events, by whether they started a job.", "result")
	Webhooks       = counter("webhooks_total", "Webhook attempts, by result.", "result")
	OrphanWalks    = counter("orphan_walks_total", "Walks for orphans that ended: done, or refused for finding too many.", "result")
)

// The metrics of the worker.
var (
	StageSeconds    = seconds("stage_seconds", "Time in each stage of a task.", "stage")
	Tasks           = counter("tasks_total", "Attempts at a task, by lane and by how they ended.", "lane", "result")
	QualitySearches = counter("quality_searches_total", "Variants rendered with quality=auto, by format.", "format")
	QualityEncodes  = counter("quality_encodes_total", "Encodes that those searches took, by format.", "format")
	Renders         = counter("renders_total", "Variants rendered, by format.", "format")
	Failures        = counter("render_failures_total", "Failed renders, by error code.", "code")
	Children        = counter("render_processes_total", "Render processes that ended, by reason.", "reason")
)

// The metrics of both.
var (
	BucketOutages        = counter("bucket_outages_total", "Reads of an original that failed along with its whole bucket.", "bucket")
	UnreadableObjects    = counter("unreadable_objects_total", "Reads that failed for good while the rest of the bucket worked.", "bucket")
	SubscriptionFailures = counter("subscription_failures_total", "Failed attempts to subscribe to a bucket's events.", "bucket")
	Panics               = counter("panics_total", "Panics that were recovered from, by where.", "in")
)

// Backlog is the work in one lane.
type Backlog struct {
	Lane    string
	Queued  int
	Running int
	Oldest  time.Duration
}

// Metrics serves the process's metrics, and the backlog of the whole deployment, which it reads at each scrape.
func Metrics(readBacklogs func(context.Context) ([]Backlog, error)) http.Handler {
	own := prometheus.NewRegistry()
	own.MustRegister(prometheus.CollectorFunc(func(metrics chan<- prometheus.Metric) { collectBacklog(readBacklogs, metrics) }))
	return promhttp.HandlerFor(prometheus.Gatherers{prometheus.DefaultGatherer, own}, promhttp.HandlerOpts{})
}

var (
	backlog = prometheus.NewDesc("offprint_backlog_tasks", "Queued tasks, by lane.", []string{"lane"}, nil)
	running = prometheus.NewDesc("offprint_running_tasks", "Tasks that a worker holds, by lane.", []string{"lane"}, nil)
	oldest  = prometheus.NewDesc("offprint_oldest_task_seconds", "How long the first queued task has waited, by lane.",
		[]string{"lane"}, nil)
	databaseUp = prometheus.NewDesc("offprint_database_up", "Whether PostgreSQL answered this scrape.", nil, nil)
)

func collectBacklog(readBacklogs func(context.Context) ([]Backlog, error), metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	lanes, err := readBacklogs(ctx)
	up := 1.0
	if err != nil {
		up = 0
	}
	metrics <- prometheus.MustNewConstMetric(databaseUp, prometheus.GaugeValue, up)
	for _, lane := range lanes {
		metrics <- prometheus.MustNewConstMetric(backlog, prometheus.GaugeValue, float64(lane.Queued), lane.Lane)
		metrics <- prometheus.MustNewConstMetric(running, prometheus.GaugeValue, float64(lane.Running), lane.Lane)
		metrics <- prometheus.MustNewConstMetric(oldest, prometheus.GaugeValue, lane.Oldest.Seconds(), lane.Lane)
	}
}
