package api

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
)

// nestedTypes occur inside other types, whose schemas refer to them by name.
var nestedTypes = []reflect.Type{
	reflect.TypeFor[client.Job](),
	reflect.TypeFor[client.Variant](),
	reflect.TypeFor[client.Source](),
	reflect.TypeFor[client.StoredSource](),
	reflect.TypeFor[client.Face](),
	reflect.TypeFor[client.Preset](),
	reflect.TypeFor[client.Backfill](),
	reflect.TypeFor[argumentlist.Config](),
}

// bodyTypes are the other types that the route table and the webhooks name.
var bodyTypes = []reflect.Type{
	reflect.TypeFor[client.Manifest](),
	reflect.TypeFor[client.SourceList](),
	reflect.TypeFor[client.TicketRequest](),
	reflect.TypeFor[client.Ticket](),
	reflect.TypeFor[client.Submission](),
	reflect.TypeFor[client.Expansion](),
	reflect.TypeFor[client.JobList](),
	reflect.TypeFor[client.PresetList](),
	reflect.TypeFor[client.EventResult](),
	reflect.TypeFor[client.BackfillRequest](),
	reflect.TypeFor[client.BackfillList](),
	reflect.TypeFor[client.BackfillFailureList](),
	reflect.TypeFor[client.SavedPreset](),
	reflect.TypeFor[client.Status](),
	reflect.TypeFor[client.Problem](),
	reflect.TypeFor[client.WebhookEvent](),
}

// deriveSchemas returns the schemas of /openapi.json by name.
func deriveSchemas() (map[string]*jsonschema.Schema, error) {
	// A type in this map is not derived from its fields where it occurs in another.
	substitutes := map[reflect.Type]*jsonschema.Schema{
		reflect.TypeFor[argumentlist.Optional[int]]():     {Type: "integer"},
		reflect.TypeFor[argumentlist.Optional[float64]](): {Type: "number"},
		reflect.TypeFor[client.Warnings]():                {Type: "array", Items: &jsonschema.Schema{Type: "string"}},
		reflect.TypeFor[time.Time]():                      {Type: "string", Format: "date-time"},
	}
	for _, nested := range nestedTypes {
		substitutes[nested] = reference(nested.Name())
	}

	schemas := map[string]*jsonschema.Schema{}
	for _, goType := range slices.Concat(nestedTypes, bodyTypes) {
		others := maps.Clone(substitutes)
		delete(others, goType) // Otherwise its schema would be a reference to itself.
		for field := range goType.Fields() {
			if field.Anonymous {
				delete(others, field.Type) // Its fields are the outer type's own.
			}
		}
		schema, err := jsonschema.ForType(goType, &jsonschema.ForOptions{TypeSchemas: others})
		if err != nil {
			return nil, fmt.Errorf("derive the schema of %s: %w", goType, err)
		}
		allowNewFields(schema)
		schemas[goType.Name()] = schema
	}
	foldSavedPreset(schemas)
	addEnums(schemas)
	for _, example := range examples {
		schemas[reflect.TypeOf(example).Name()].Examples = []any{example}
	}
	return schemas, nil
}

func reference(name string) *jsonschema.Schema {
	return &jsonschema.Schema{Ref: "#/components/schemas/" + name}
}

// foldSavedPreset gives Preset the fields that only the answer to a PUT has, so that a generated client has one type for both.
func foldSavedPreset(schemas map[string]*jsonschema.Schema) {
	preset := schemas["Preset"]
	for name, property := range schemas["SavedPreset"].Properties {
		if preset.Properties[name] == nil {
			property.ReadOnly = true
			property.Description = "Only in the answer to setPreset."
			preset.Properties[name] = property
		}
	}
	delete(schemas, "SavedPreset")
}

// allowNewFields keeps generated clients working when a later release adds a field.
func allowNewFields(schema *jsonschema.Schema) {
	if schema.Properties != nil {
		schema.AdditionalProperties = nil
	}
	for _, property := range schema.Properties {
		allowNewFields(property)
	}
	if schema.Items != nil {
		allowNewFields(schema.Items)
	}
}
