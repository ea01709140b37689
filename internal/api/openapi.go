package api

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/base/version"
)

// The document is generated from the route table, and from the types that the handlers encode.
// Its types are not kin-openapi's: those cannot hold jsonschema-go's schemas, and would link a validator into the server.

type openAPIDocument struct {
	OpenAPI    string              `json:"openapi"`
	Info       map[string]string   `json:"info"`
	Servers    []map[string]string `json:"servers"`
	Paths      map[string]pathItem `json:"paths"`
	Components components          `json:"components"`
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

type parameter struct {
	Name        string             `json:"name"`
	In          string             `json:"in"`
	Description string             `json:"description"`
	Required    bool               `json:"required,omitempty"`
	Schema      *jsonschema.Schema `json:"schema"`
}

type payload struct {
	Description string           `json:"description"`
	Content     map[string]media `json:"content,omitempty"`
}

type media struct {
	Schema *jsonschema.Schema `json:"schema,omitempty"`
}

var parameterDescriptions = map[string]string{
	"path":            "An escaped source path, which may hold slashes.",
	"id":              "The id from an earlier answer.",
	"name":            "Letters, digits, dots, dashes and underscores.",
	"transforms":      "Each transform is a parameter of its own, such as w=400;800.",
	"expires":         "Unix seconds after which the URL is refused.",
	"s":               "The signature; it comes last.",
	"prefix":          "The start of the source paths; / means all.",
	"state":           "queued, running, succeeded, failed or cancelled.",
	"source":          "A source path.",
	"origin":          "api, event, backfill or delivery. Deliveries are listed only when asked for.",
	"cursor":          "The next_cursor of the page before.",
	"limit":           "Jobs on a page, from 1 to 1000; the default is 50.",
	"wait":            "Answer as soon as the job ends, or after this long, such as 30s; at most 2m.",
	"Idempotency-Key": "A repeat with the same key returns the first job.",
}

func (s *Server) serveOpenAPI(x *exchange) error {
	schemas, err := deriveSchemas()
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, openAPIDocument{
		OpenAPI: "3.1.0",
		Info:    map[string]string{"title": "Offprint", "version": version.String()},
		Servers: []map[string]string{{"url": s.baseURL(x.request)}},
		Paths:   describePaths(s.routes),
		Components: components{
			Schemas:         schemas,
			SecuritySchemes: map[string]map[string]string{"token": {"type": "http", "scheme": "bearer"}},
		},
	})
	return nil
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
	status := cmp.Or(r.status, http.StatusOK)
	described := operation{
		ID:       r.operationID,
		Summary:  r.summary,
		Security: []map[string][]string{},
		Responses: map[string]payload{
			strconv.Itoa(status): {
				Description: http.StatusText(status),
				Content:     describeContent(r.responseBody),
			},
			"default": {
				Description: "An error",
				Content:     map[string]media{"application/problem+json": {Schema: reference("Problem")}},
			},
		},
	}
	if _, rest, hasPlaceholder := strings.Cut(r.pattern, "{"); hasPlaceholder {
		name, _, _ := strings.Cut(rest, "}")
		described.Parameters = append(described.Parameters, describeParameter(name, "path"))
	}
	for _, name := range r.parameters {
		described.Parameters = append(described.Parameters, describeParameter(name, "query"))
	}
	if r.requestBody != "" {
		described.RequestBody = &payload{Description: "The request", Content: describeContent(r.requestBody)}
	}
	if r.audience == access.Operators {
		described.Security = append(described.Security, map[string][]string{"token": {}})
	}
	return described
}

func describeParameter(name, in string) parameter {
	described := parameter{
		Name:        name,
		In:          in,
		Description: parameterDescriptions[name],
		Required:    in == "path",
		Schema:      &jsonschema.Schema{Type: "string"},
	}
	switch name {
	case "transforms":
		described.Schema = &jsonschema.Schema{Type: "object", AdditionalProperties: described.Schema}
	case "Idempotency-Key":
		described.In = "header"
	}
	return described
}

func describeContent(schemaOrMediaType string) map[string]media {
	if schemaOrMediaType == "" {
		return nil
	}
	if strings.Contains(schemaOrMediaType, "/") {
		return map[string]media{schemaOrMediaType: {}}
	}
	return map[string]media{"application/json": {Schema: reference(schemaOrMediaType)}}
}
