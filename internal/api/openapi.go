package api

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/base/version"
)

// The document is generated from the route table, and from the types that the handlers encode.
// Its types are not kin-openapi's: those cannot hold jsonschema-go's schemas, and would link a validator into the server.

type openAPIDocument struct {
	OpenAPI    string              `json:"openapi"`
	Info       documentInfo        `json:"info"`
	Servers    []map[string]string `json:"servers"`
	Paths      map[string]pathItem `json:"paths"`
	Webhooks   map[string]pathItem `json:"webhooks"`
	Components components          `json:"components"`
}

type documentInfo struct {
	Title       string            `json:"title"`
	Description string            `json:"description"`
	Version     string            `json:"version"`
	License     map[string]string `json:"license"`
}

// A pathItem has a path's operations, by their method in lower case.
type pathItem map[string]operation

type components struct {
	Schemas         map[string]*jsonschema.Schema `json:"schemas"`
	SecuritySchemes map[string]map[string]string  `json:"securitySchemes"`
}

type operation struct {
	ID          string                `json:"operationId"`
	Summary     string                `json:"summary"`
	Parameters  []parameter           `json:"parameters,omitempty"`
	RequestBody *payload              `json:"requestBody,omitempty"`
	Responses   map[string]payload    `json:"responses"`
	Security    []map[string][]string `json:"security"`
}

type payload struct {
	Description string           `json:"description"`
	Required    bool             `json:"required,omitempty"`
	Content     map[string]media `json:"content,omitempty"`
}

type media struct {
	Schema *jsonschema.Schema `json:"schema,omitempty"`
}

func (s *Server) serveOpenAPI(x *exchange) error {
	schemas, err := deriveSchemas()
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, openAPIDocument{
		OpenAPI: "3.1.0",
		Info: documentInfo{
			Title:       "Offprint",
			Description: "Stores original images, renders their variants in jobs, and delivers them.",
			Version:     version.String(),
			License:     map[string]string{"name": "MIT", "identifier": "MIT"},
		},
		Servers:  []map[string]string{{"url": s.documentedServer(x)}},
		Paths:    describePaths(s.routes),
		Webhooks: describeWebhooks(),
		Components: components{
			Schemas:         schemas,
			SecuritySchemes: map[string]map[string]string{"token": {"type": "http", "scheme": "bearer"}},
		},
	})
	return nil
}

// documentedServer is relative for localhost, which means nothing once the document has left the machine.
func (s *Server) documentedServer(x *exchange) string {
	base := s.baseURL(x.request)
	if urlHasHost(base, "localhost") {
		return cmp.Or(s.location(x, ""), "/")
	}
	return base
}

func describePaths(routes []route) map[string]pathItem {
	paths := map[string]pathItem{}
	for _, r := range routes {
		if r.operationID == "" {
			continue
		}
		if paths[r.pattern] == nil {
			paths[r.pattern] = pathItem{}
		}
		paths[r.pattern][strings.ToLower(r.method)] = describeOperation(r)
	}
	return paths
}

func describeOperation(r route) operation {
	described := operation{
		ID:        r.operationID,
		Summary:   r.summary,
		Security:  []map[string][]string{},
		Responses: describeResponses(r),
	}
	if _, rest, hasPlaceholder := strings.Cut(r.pattern, "{"); hasPlaceholder {
		name, _, _ := strings.Cut(rest, "}")
		described.Parameters = append(described.Parameters, documentedParameters[name])
	}
	for _, name := range r.parameters {
		described.Parameters = append(described.Parameters, documentedParameters[name])
	}
	if r.requestBody != "" {
		described.RequestBody = &payload{Description: "The request", Required: true, Content: describeContent(r.requestBody)}
	}
	if r.requestBody == "image/*" {
		// Some generators pass over a range of types. The server goes by the bytes alone.
		maps.Copy(described.RequestBody.Content, describeContent("application/octet-stream"))
	}
	if r.audience == access.Operators {
		described.Security = append(described.Security, map[string][]string{"token": {}})
	}
	return described
}

func describeResponses(r route) map[string]payload {
	status := cmp.Or(r.status, http.StatusOK)
	problem := map[string]media{"application/problem+json": {Schema: reference("Problem")}}
	responses := map[string]payload{
		strconv.Itoa(status): {Description: http.StatusText(status), Content: describeContent(r.responseBody)},
		"default":            {Description: "Any other error", Content: problem},
	}
	if status == http.StatusAccepted && slices.Contains(r.parameters, "wait") {
		responses["200"] = payload{Description: "The job has ended within the wait", Content: describeContent(r.responseBody)}
	}
	for _, refusal := range refusalsOf(r) {
		responses[strconv.Itoa(refusal)] = payload{Description: refusalDescriptions[refusal], Content: problem}
	}
	return responses
}

var refusalDescriptions = map[int]string{
	http.StatusBadRequest:            "The path, a parameter or the body is wrong",
	http.StatusUnauthorized:          "The API token is missing or wrong",
	http.StatusForbidden:             "The signature, the ticket, the Origin or the Host is refused",
	http.StatusNotFound:              "What the request names does not exist",
	http.StatusConflict:              "The original has changed, or another try is using the ticket",
	http.StatusGone:                  "The ticket is used or expired",
	http.StatusPreconditionFailed:    "There is an original at the path, which may not be overwritten",
	http.StatusRequestEntityTooLarge: "The body is too large",
	http.StatusUnsupportedMediaType:  "The file is no image",
	http.StatusUnprocessableEntity:   "The Idempotency-Key was used with another body",
}

// refusalsOf adds the statuses that follow from a route's shape to those that it lists.
func refusalsOf(r route) []int {
	refusals := append([]int{http.StatusForbidden}, r.refusals...)
	hasPlaceholder := strings.Contains(r.pattern, "{")
	if r.audience == access.Operators {
		refusals = append(refusals, http.StatusUnauthorized)
	}
	if hasPlaceholder || len(r.parameters) > 0 || r.requestBody != "" {
		refusals = append(refusals, http.StatusBadRequest)
	}
	if r.requestBody != "" {
		refusals = append(refusals, http.StatusRequestEntityTooLarge)
	}
	if hasPlaceholder && r.requestBody == "" && r.method != http.MethodDelete {
		refusals = append(refusals, http.StatusNotFound)
	}
	return refusals
}

func describeContent(schemaOrMediaType string) map[string]media {
	if schemaOrMediaType == "" {
		return nil
	}
	if !strings.Contains(schemaOrMediaType, "/") {
		return map[string]media{"application/json": {Schema: reference(schemaOrMediaType)}}
	}
	return map[string]media{schemaOrMediaType: {Schema: schemaOfMediaType(schemaOrMediaType)}}
}

func schemaOfMediaType(mediaType string) *jsonschema.Schema {
	file := &jsonschema.Schema{Type: "string", Format: "binary"}
	switch mediaType {
	case "application/json":
		return &jsonschema.Schema{Description: "Any JSON."}
	case "text/plain":
		return &jsonschema.Schema{Type: "string"}
	case "multipart/form-data":
		return &jsonschema.Schema{Type: "object", Required: []string{fileField}, Properties: map[string]*jsonschema.Schema{fileField: file}}
	default:
		return file
	}
}

func describeWebhooks() map[string]pathItem {
	operationIDs := map[client.State]string{
		client.Succeeded: "jobSucceeded",
		client.Failed:    "jobFailed",
		client.Cancelled: "jobCancelled",
	}
	webhooks := map[string]pathItem{}
	for state, id := range operationIDs {
		webhooks["job."+string(state)] = pathItem{"post": {
			ID:          id,
			Summary:     "A job has ended as " + string(state),
			Parameters:  webhookHeaders,
			RequestBody: &payload{Description: "Signed as Standard Webhooks", Required: true, Content: describeContent("WebhookEvent")},
			Security:    []map[string][]string{},
			Responses: map[string]payload{
				"2XX": {Description: "The webhook is delivered"},
				"4XX": {Description: "It is sent again, as after any other status, for about three days"},
			},
		}}
	}
	return webhooks
}
