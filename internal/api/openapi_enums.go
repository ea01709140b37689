package api

import (
	"github.com/google/jsonschema-go/jsonschema"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/jobs"
)

// addEnums lists the values of the fields that have few.
// The codes of errors are left open: a release adds some, and a strict client would then fail to read the error.
func addEnums(schemas map[string]*jsonschema.Schema) {
	schemas["Job"].Properties["state"] = enum(jobStates...)
	schemas["Job"].Properties["origin"] = enum(jobOrigins...)
	schemas["Variant"].Properties["state"] = enum(client.Pending, client.Ready, client.Failed, client.Cancelled)
	schemas["Variant"].Properties["format"] = enum(outputFormats...)
	schemas["Config"].Properties["format"] = enum(outputFormats...)
	schemas["Backfill"].Properties["state"] = enum(client.Running, client.Succeeded, client.Failed, client.Cancelled)
	schemas["Status"].Properties["lanes"].Items.Properties["name"] = enum(jobs.Interactive, jobs.Batch)
	schemas["WebhookEvent"].Properties["type"] = enum("job.succeeded", "job.failed", "job.cancelled")
	for _, name := range []string{"Submission", "Preset", "BackfillRequest", "Backfill"} {
		schemas[name].Properties["dialect"] = enum("native", "imgix", "riapi", "iiif")
	}
}

var outputFormats = []argumentlist.Format{
	argumentlist.JPEG, argumentlist.PNG, argumentlist.WebP, argumentlist.AVIF, argumentlist.HEIC,
	argumentlist.TIFF, argumentlist.GIF, argumentlist.JPEG2000, argumentlist.PDF, argumentlist.BlurHash,
}

func enum[T ~string](values ...T) *jsonschema.Schema {
	schema := &jsonschema.Schema{Type: "string"}
	for _, value := range values {
		schema.Enum = append(schema.Enum, string(value))
	}
	return schema
}
