package api

import (
	"cmp"
	"maps"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/version"
)

// The document is generated from the route table, and from the types that the handlers encode.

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

func describeParameter(name, in string) parameter {
	p := parameter{Name: name, In: in, Description: parameterDescriptions[name], Required: in == "path", Schema: &jsonschema.Schema{Type: "string"}}
	switch name {
	case "transforms":
		p.Schema = &jsonschema.Schema{Type: "object", AdditionalProperties: p.Schema}
	case "Idempotency-Key":
		p.In = "header"
	}
	return p
}

func reference(name string) *jsonschema.Schema {
	return &jsonschema.Schema{Ref: "#/components/schemas/" + name}
}

func contentOf(schemaOrType string) map[string]media {
	switch {
	case schemaOrType == "":
		return nil
	case strings.Contains(schemaOrType, "/"):
		return map[string]media{schemaOrType: {}}
	}
	return map[string]media{"application/json": {reference(schemaOrType)}}
}

func (r *route) operation() operation {
	status := cmp.Or(r.status, http.StatusOK)
	op := operation{ID: r.id, Summary: r.summary, Security: []map[string][]string{}, Responses: map[string]payload{
		strconv.Itoa(status): {http.StatusText(status), contentOf(r.gives)},
		"default":            {"An error", map[string]media{"application/problem+json": {reference("Problem")}}},
	}}
	if _, rest, found := strings.Cut(r.pattern, "{"); found {
		name, _, _ := strings.Cut(rest, "}")
		op.Parameters = append(op.Parameters, describeParameter(name, "path"))
	}
	for _, name := range r.parameters {
		op.Parameters = append(op.Parameters, describeParameter(name, "query"))
	}
	if r.takes != "" {
		op.RequestBody = &payload{"The request", contentOf(r.takes)}
	}
	if r.audience == operators {
		op.Security = append(op.Security, map[string][]string{"token": {}})
	}
	return op
}

func schemas() (map[string]*jsonschema.Schema, error) {
	nested := []reflect.Type{
		reflect.TypeFor[client.Job](), reflect.TypeFor[client.Variant](), reflect.TypeFor[client.Source](), reflect.TypeFor[client.Preset](),
		reflect.TypeFor[client.Backfill](), reflect.TypeFor[argumentlist.Config](),
	}
	known := map[reflect.Type]*jsonschema.Schema{
		reflect.TypeFor[argumentlist.Optional[int]](): {Type: "integer"}, reflect.TypeFor[argumentlist.Optional[float64]](): {Type: "number"},
		reflect.TypeFor[time.Time](): {Type: "string", Format: "date-time"},
	}
	for _, t := range nested {
		known[t] = reference(t.Name())
	}
	all := map[string]*jsonschema.Schema{}
	for _, t := range append(nested,
		reflect.TypeFor[client.Manifest](), reflect.TypeFor[client.Submission](), reflect.TypeFor[client.Expansion](), reflect.TypeFor[client.JobList](),
		reflect.TypeFor[client.PresetList](), reflect.TypeFor[client.EventResult](), reflect.TypeFor[client.BackfillRequest](),
		reflect.TypeFor[client.BackfillList](), reflect.TypeFor[client.Status](), reflect.TypeFor[client.Problem](),
	) {
		others := maps.Clone(known)
		delete(others, t)
		schema, err := jsonschema.ForType(t, &jsonschema.ForOptions{TypeSchemas: others})
		if err != nil {
			return nil, err
		}
		all[t.Name()] = extensible(schema)
	}
	return all, nil
}

// extensible keeps generated clients working when a later release adds a field.
func extensible(schema *jsonschema.Schema) *jsonschema.Schema {
	if schema.Properties != nil {
		schema.AdditionalProperties = nil
	}
	for _, property := range schema.Properties {
		extensible(property)
	}
	if schema.Items != nil {
		extensible(schema.Items)
	}
	return schema
}

func (s *Server) openAPI(x *exchange) error {
	var document struct {
		OpenAPI    string                          `json:"openapi"`
		Info       map[string]string               `json:"info"`
		Servers    []map[string]string             `json:"servers"`
		Paths      map[string]map[string]operation `json:"paths"`
		Components struct {
			Schemas         map[string]*jsonschema.Schema `json:"schemas"`
			SecuritySchemes map[string]map[string]string  `json:"securitySchemes"`
		} `json:"components"`
	}
	document.OpenAPI, document.Info = "3.1.0", map[string]string{"title": "Offprint", "version": version.String()}
	document.Servers, document.Paths = []map[string]string{{"url": s.baseURL(x.request)}}, map[string]map[string]operation{}
	for _, r := range s.routes {
		if r.id == "" {
			continue
		}
		if document.Paths[r.pattern] == nil {
			document.Paths[r.pattern] = map[string]operation{}
		}
		document.Paths[r.pattern][strings.ToLower(r.method)] = r.operation()
	}
	document.Components.SecuritySchemes = map[string]map[string]string{"token": {"type": "http", "scheme": "bearer"}}
	var err error
	document.Components.Schemas, err = schemas()
	return reply(x, http.StatusOK, document, err)
}
