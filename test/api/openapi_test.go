package api_test

import (
	"bytes"
	"net/http"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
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
			documented := operation.Responses.Status(got.StatusCode)
			require.NotNil(t, documented, "%s %s answered %d: %s", method, pattern, got.StatusCode, got.body)
			if media := documented.Value.Content["application/json"]; media != nil && media.Schema != nil {
				assert.NoError(t, media.Schema.Value.VisitJSON(decoded[any](got)), operation.OperationID)
			}
		}
	}
	problem := s.call(http.MethodGet, "/v1/jobs/none", nil)
	assert.NoError(t, document.Components.Schemas["Problem"].Value.VisitJSON(decoded[any](problem)))
	assert.Error(t, document.Components.Schemas["Job"].Value.VisitJSON(decoded[any](problem)), "the schemas must be able to refuse")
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
