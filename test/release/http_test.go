package release_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// A webhook is one request that the receiver got.
type webhook struct {
	header http.Header
	body   []byte
}

// observedHTTP is what a running server showed of its interface.
type observedHTTP struct {
	openAPI []byte
	webhook webhook
	// statuses holds the routes that the OpenAPI document leaves out.
	statuses map[string]int
}

func observeHTTP(t *testing.T, binaries string) observedHTTP {
	t.Helper()
	received := make(chan webhook, 16)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		assert.NoError(t, err)
		received <- webhook{header: r.Header, body: body}
	}))
	t.Cleanup(receiver.Close)
	server, url := stack.Serve(filepath.Join(binaries, "offprint"), t.TempDir(),
		"OFFPRINT_WEBHOOK_URL="+receiver.URL, "OFFPRINT_WEBHOOK_SECRET=whsec_"+strings.Repeat("test", 8))
	run(t, server)

	observed := observedHTTP{openAPI: request(t, http.MethodGet, url+"/openapi.json", nil).body, statuses: map[string]int{}}
	for _, route := range []string{"/", "/console"} {
		observed.statuses[route] = request(t, http.MethodGet, url+route, nil).status
	}
	decode[job](t, request(t, http.MethodPut, url+"/v1/sources/a.png?w=20&format=png", testimage.PNG(testimage.Quadrants(60, 40))))
	select {
	case observed.webhook = <-received:
	case <-time.After(time.Minute):
		require.Fail(t, "no webhook came")
	}
	return observed
}

// describe returns a line for each thing that a client may rely on.
func (o observedHTTP) describe(t *testing.T) []string {
	t.Helper()
	var lines []string
	for route, status := range o.statuses {
		lines = append(lines, fmt.Sprintf("GET %s leads to %d", route, status))
	}
	for name := range o.webhook.header {
		if strings.HasPrefix(name, "Webhook-") {
			lines = append(lines, "webhook header "+name)
		}
	}
	for field, value := range leaves(t, o.webhook.body) {
		lines = append(lines, fmt.Sprintf("webhook field %s is %T", field, value))
	}
	lines = append(lines, fmt.Sprint("webhook type ", leaves(t, o.webhook.body)[".type"]))

	document := testenv.Must(openapi3.NewLoader().LoadFromData(o.openAPI))(t)
	for route, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			lines = append(lines, describeOperation(method+" "+route, operation)...)
		}
	}
	for name, schema := range document.Components.Schemas {
		lines = append(lines, describeSchema(name, schema)...)
	}
	return lines
}

func describeOperation(route string, operation *openapi3.Operation) []string {
	lines := []string{route + " is " + operation.OperationID}
	var demanded []string
	for _, parameter := range operation.Parameters {
		lines = append(lines, fmt.Sprintf("%s takes %s in the %s", route, parameter.Value.Name, parameter.Value.In))
		if parameter.Value.Required {
			demanded = append(demanded, parameter.Value.Name)
		}
	}
	if operation.RequestBody != nil {
		for mediaType, media := range operation.RequestBody.Value.Content {
			lines = append(lines, route+" takes "+mediaType+schemaName(media))
			if media.Schema != nil {
				demanded = append(demanded, media.Schema.Value.Required...)
			}
		}
	}
	// One line holds them all, so that a request that must say more than it had to is caught.
	slices.Sort(demanded)
	lines = append(lines, fmt.Sprintf("%s demands %v", route, demanded))

	for status, response := range operation.Responses.Map() {
		lines = append(lines, route+" answers "+status)
		for mediaType, media := range response.Value.Content {
			lines = append(lines, route+" answers "+status+" with "+mediaType+schemaName(media))
		}
	}
	return lines
}

func schemaName(media *openapi3.MediaType) string {
	if media.Schema == nil || media.Schema.Ref == "" {
		return ""
	}
	return " " + path.Base(media.Schema.Ref)
}

func describeSchema(name string, reference *openapi3.SchemaRef) []string {
	if reference.Ref != "" {
		return []string{name + " is " + path.Base(reference.Ref)}
	}
	schema := reference.Value
	lines := []string{name + " is " + strings.Join(slices.Sorted(slices.Values(schema.Type.Slice())), " or ")}
	for _, field := range schema.Required {
		lines = append(lines, name+"."+field+" is always there")
	}
	for field, property := range schema.Properties {
		lines = append(lines, describeSchema(name+"."+field, property)...)
	}
	if schema.Items != nil {
		lines = append(lines, describeSchema(name+"[]", schema.Items)...)
	}
	if values := schema.AdditionalProperties.Schema; values != nil {
		lines = append(lines, describeSchema(name+".*", values)...)
	}
	return lines
}

func TestEveryRouteAndFieldIsStillThere(t *testing.T) {
	t.Parallel()
	observed := observeHTTP(t, currentBinaries(t))
	eachBaseline(t, func(t *testing.T, baseline string) {
		assert.Empty(t, missing(readLines(t, baseline, "http.txt"), observed.describe(t)))
	})

	t.Run("the gate can fail", func(t *testing.T) {
		renames := strings.NewReplacer(`"/v1/expand"`, `"/v2/expand"`, `"next_cursor"`, `"next"`, `"dialect"`, `"syntax"`)
		broken := observed
		broken.openAPI = []byte(renames.Replace(string(observed.openAPI)))
		broken.webhook.body = bytes.ReplaceAll(observed.webhook.body, []byte(`"timestamp"`), []byte(`"time"`))
		assert.Subset(t, missing(readLines(t, firstBaseline, "http.txt"), broken.describe(t)), []string{
			"POST /v1/expand is expand",
			"JobList.next_cursor is string",
			"Submission.dialect is string",
			"webhook field .timestamp is string",
		})
	})
}
