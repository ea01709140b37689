package deploy_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/signing"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

func TestMetricsLogsAndTracesFollowARequestAndHoldNoSecret(t *testing.T) {
	const traceID, token, key = "0123456789abcdef0123456789abcdef", "hush-token", "hush-key"
	var traced sync.Map
	spans := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var export collector.ExportTraceServiceRequest
		body, _ := io.ReadAll(r.Body)
		assert.NoError(t, proto.Unmarshal(body, &export))
		for _, resource := range export.GetResourceSpans() {
			for _, span := range resource.GetScopeSpans()[0].GetSpans() {
				traced.Store(hex.EncodeToString(span.GetTraceId())+" "+span.GetName(), true)
			}
		}
	}))
	defer spans.Close()
	services := startStack(t, stack.Options{})
	api, worker := runBoth(
		t,
		services,
		"OFFPRINT_OTLP_ENDPOINT="+spans.URL,
		"OFFPRINT_LOG_LEVEL=debug",
		"OFFPRINT_API_TOKEN="+token,
		"OFFPRINT_SIGNING_KEY="+key,
	)
	bearer := []string{"Authorization", "Bearer " + token}

	var job client.Job
	accepted := send(
		t,
		http.MethodPut,
		api.url+"/v1/sources/a.jpg?w=100&page=1;2",
		bytes.NewReader(photo),
		append(bearer, "Traceparent", "00-"+traceID+"-0123456789abcdef-01", "X-Request-Id", "mine")...)
	require.NoError(t, json.Unmarshal([]byte(accepted.body), &job))
	require.Contains(t, get(t, api.url+"/v1/jobs/"+job.ID+"?wait=1m", bearer...).body, `"ready"`)
	signature := signing.Signature(key, "/img/a.jpg?w=100")
	for range 2 {
		require.Equal(t, http.StatusOK, get(t, api.url+"/img/a.jpg?w=100&s="+signature).status)
	}

	metrics := get(t, api.url+"/metrics", bearer...).body + get(t, strings.Replace(worker.Health, "healthz", "metrics", 1), bearer...).body
	for _, line := range []string{
		`offprint_backlog_tasks{lane="batch"} 0`,
		`offprint_oldest_task_seconds{lane="interactive"} 0`,
		`offprint_stage_seconds_count{stage="encode"} 2`,
		`offprint_deliveries_total{result="miss"} 1`,
		`offprint_deliveries_total{result="memory"} 1`,
		`offprint_render_failures_total{code="page_not_found"} 1`,
	} {
		assert.Contains(t, metrics, line+"\n")
	}

	worker.Stop(syscall.SIGTERM) // which sends the spans
	api.Stop(syscall.SIGTERM)
	for _, name := range []string{"/v1/sources/{path}", "task", "decode", "upload"} {
		_, found := traced.Load(traceID + " " + name)
		assert.True(t, found, "no span %s", name)
	}
	assert.Regexp(t, `"job_id":"`+job.ID+`".*"request_id":"mine"`, read(t, api.Log))
	assert.Regexp(t, `"task done".*`+job.ID, read(t, worker.Log))
	for _, secret := range []string{token, key, signature, stack.SecretKey} {
		assert.NotContains(t, read(t, api.Log)+read(t, worker.Log), secret)
	}
}
