package api

import "github.com/google/jsonschema-go/jsonschema"

type parameter struct {
	Name        string             `json:"name"`
	In          string             `json:"in"`
	Description string             `json:"description"`
	Required    bool               `json:"required,omitempty"`
	Schema      *jsonschema.Schema `json:"schema"`
}

// documentedParameters has each placeholder of a pattern, and each entry of a route's parameters.
var documentedParameters = map[string]parameter{
	"path":   inPath("path", "A source path. Its slashes may be escaped or not.", textLike("photos/a.jpg")),
	"id":     inPath("id", "The id from an earlier answer.", textLike(exampleJob.ID)),
	"name":   inPath("name", "Letters, digits, dots, dashes and underscores.", textLike("gallery")),
	"ticket": inPath("ticket", "The last part of a ticket's url, which is its secret.", textLike(exampleTicket)),

	"transforms": inQuery("transforms", "Each transform is a parameter of its own, such as w=400;800.", &jsonschema.Schema{
		Type:                 "object",
		AdditionalProperties: &jsonschema.Schema{Type: "string"},
		Examples:             []any{map[string]string{"w": "400", "format": "webp"}},
	}),
	"expires": inQuery("expires", "Unix seconds after which the URL is refused.", &jsonschema.Schema{Type: "integer"}),
	"s":       inQuery("s", "The signature; it comes last.", &jsonschema.Schema{Type: "string"}),
	"prefix":  inQuery("prefix", "The start of the source paths; / means all. A purge needs it.", textLike("photos/")),
	"state":   inQuery("state", "Only the jobs in this state.", enum(jobStates...)),
	"source":  inQuery("source", "Only the jobs of this source path.", textLike("photos/a.jpg")),
	"origin":  inQuery("origin", "Only the jobs that this started. Deliveries are listed only when asked for.", enum(jobOrigins...)),
	"cursor":  inQuery("cursor", "The next_cursor of the page before.", &jsonschema.Schema{Type: "string"}),
	"limit": inQuery("limit", "Entries on a page; the default is 50.", &jsonschema.Schema{
		Type:    "integer",
		Minimum: new(1.0),
		Maximum: new(1000.0),
	}),
	"wait": inQuery("wait", "Answer as soon as the job ends, or after this long; at most 2m.", textLike("30s")),

	"Idempotency-Key": {
		Name:        "Idempotency-Key",
		In:          "header",
		Description: "A repeat with the same key returns the first job.",
		Schema:      textLike("order-1042"),
	},
	"If-None-Match": {
		Name:        "If-None-Match",
		In:          "header",
		Description: "With *, the upload is refused if there is an original at the path.",
		Schema:      textLike("*"),
	},
}

var webhookHeaders = []parameter{
	requiredHeader("webhook-id", "The same for each attempt to announce one ending of a job."),
	requiredHeader("webhook-timestamp", "When this attempt was made, in Unix seconds."),
	requiredHeader("webhook-signature", "v1, a comma, and the base64 HMAC-SHA256 of the id, the timestamp and the body, joined by dots."),
}

func inPath(name, description string, schema *jsonschema.Schema) parameter {
	return parameter{Name: name, In: "path", Description: description, Required: true, Schema: schema}
}

func inQuery(name, description string, schema *jsonschema.Schema) parameter {
	return parameter{Name: name, In: "query", Description: description, Schema: schema}
}

func requiredHeader(name, description string) parameter {
	return parameter{Name: name, In: "header", Description: description, Required: true, Schema: &jsonschema.Schema{Type: "string"}}
}

func textLike(example string) *jsonschema.Schema {
	return &jsonschema.Schema{Type: "string", Examples: []any{example}}
}
