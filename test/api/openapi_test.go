package api_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func TestEveryDocumentedOperationAnswersAsDocumented(t *testing.T) {
	s := start(t)
	document := testenv.Must(openapi3.NewLoader().LoadFromData(s.get("/openapi.json").is(200).body))(t)
	require.NoError(t, document.Validate(s.ctx))
	require.Equal(t, "3.1.0", document.OpenAPI)

	for pattern, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			got := s.callOperation(method, pattern, operation.OperationID)
			require.Less(t, got.StatusCode, http.StatusBadRequest, "%s %s: %s", method, pattern, got.body)
			documented := operation.Responses.Status(got.StatusCode)
			require.NotNil(t, documented, "%s %s answered %d: %s", method, pattern, got.StatusCode, got.body)
			if media := documented.Value.Content["application/json"]; media != nil {
				assert.NoError(t, media.Schema.Value.VisitJSON(decoded[any](got)), operation.OperationID)
			}
		}
	}
	problem := s.call(http.MethodGet, "/v1/jobs/none", nil)
	assert.NoError(t, document.Components.Schemas["Problem"].Value.VisitJSON(decoded[any](problem)))
	assert.Error(t, document.Components.Schemas["Job"].Value.VisitJSON(decoded[any](problem)), "the schemas must be able to refuse")
}

func TestEmptyListsExamplesAndWebhooksMatchTheirSchemas(t *testing.T) {
	webhooks := make(chan []byte, 1)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		webhooks <- body
	}))
	t.Cleanup(receiver.Close)
	s := startWithoutWorker(t, func(s *config.Settings) {
		s.API.WebhookURL = receiver.URL
		s.API.WebhookSecret = "whsec_b2ZmcHJpbnQgd2ViaG9vayB0ZXN0IHNlY3JldA=="
	})
	document := testenv.Must(openapi3.NewLoader().LoadFromData(s.get("/openapi.json").is(200).body))(t)
	for _, list := range []string{"/v1/jobs", "/v1/sources", "/v1/presets", "/v1/backfills"} {
		schema := document.Paths.Value(list).Get.Responses.Status(200).Value.Content["application/json"].Schema.Value
		assert.NoError(t, schema.VisitJSON(decoded[any](s.get(list))), list)
	}
	for name, schema := range document.Components.Schemas {
		for _, example := range schema.Value.Examples {
			assert.NoError(t, schema.Value.VisitJSON(example), name)
		}
	}

	job := testenv.Must(s.Upload(s.ctx, "a.jpg", bytes.NewReader(scene), "w=5"))(t)
	testenv.Must(s.Cancel(s.ctx, job.ID))(t)
	event := decoded[map[string]any](answer{t: t, body: <-webhooks})
	schema := document.Webhooks["job.cancelled"].Post.RequestBody.Value.Content["application/json"].Schema.Value
	assert.NoError(t, schema.VisitJSON(event))
	event["type"] = "job.queued"
	assert.Error(t, schema.VisitJSON(event), "the enums must be able to refuse")
}

var operationBodies = map[string]string{
	"upload":           string(scene),
	"uploadWithTicket": string(scene),
	"createTicket":     `{"path": "b.jpg"}`,
	"submit":           `{"url": "/a.jpg?w=7&hue=0"}`,
	"expand":           `{"url": "/a.jpg?w=7"}`,
	"notify":           `[{"path": "a.jpg"}, {}]`,
	"setPreset":        `{"match": "*", "query": "w=5"}`,
	"startBackfill":    `{}`,
}

// callOperation sets up what an operation needs, and calls it in a way that should succeed.
func (s *server) callOperation(method, pattern, id string) answer {
	s.preset("*", "w=5")
	values := map[string]string{"path": "a.jpg", "name": "test", "id": s.upload("a.jpg", scene, "w=9&page=1;2").ID}
	switch {
	case strings.Contains(pattern, "backfills"):
		values["id"] = testenv.Must(s.StartBackfill(s.ctx, client.BackfillRequest{Prefix: "none/"}))(s.t).ID
	case strings.Contains(pattern, "iiif"):
		values["path"] = "a.jpg/info.json"
	case strings.Contains(pattern, "console"):
		values["path"] = ""
	case strings.Contains(pattern, "{ticket}"):
		pattern = s.ticket(client.TicketRequest{Path: "b.jpg"})
	}
	target := pattern
	for name, value := range values {
		target = strings.ReplaceAll(target, "{"+name+"}", value)
	}
	switch id {
	case "purgePrefix":
		target += "?prefix=a"
	case "getTicketJob":
		s.put(target, scene).is(http.StatusAccepted)
	case "uploadForm", "uploadFormWithTicket":
		return s.call(method, target, bytes.NewReader(form(field{"file", scene})), "Content-Type", formType)
	}
	return s.call(method, target, strings.NewReader(operationBodies[id]))
}
