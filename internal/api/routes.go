package api

import (
	"net/http"
	"strings"
)

// audience is who may call a route.
type audience int

const (
	anyone    audience = iota
	operators          // with the API token
	viewers            // with a signature, unless the route is open
)

// A route is a handler and its entry in /openapi.json.
type route struct {
	method, pattern string
	audience        audience
	handle          func(*Server, *exchange) error
	slow            bool // it sets its own time limits

	id, summary string
	parameters  []string
	// takes and gives are the name of a schema, or a media type.
	takes, gives string
	status       int
}

// match allows one placeholder. Only {path} may hold slashes.
func (r *route) match(path string) (prefix, arg string, matches bool) {
	prefix, rest, hasPlaceholder := strings.Cut(r.pattern, "{")
	if !hasPlaceholder || !strings.HasPrefix(path, prefix) {
		return "", "", path == r.pattern
	}
	name, suffix, _ := strings.Cut(rest, "}")
	arg, matches = strings.CutSuffix(path[len(prefix):], suffix)
	return prefix, arg, matches && (name == "path" || arg != "" && !strings.Contains(arg, "/"))
}

func routes() []route {
	const get, put, post, del = http.MethodGet, http.MethodPut, http.MethodPost, http.MethodDelete
	const accepted, noContent, image, other = http.StatusAccepted, http.StatusNoContent, "image/*", "*/*"
	type server = Server
	return []route{
		{method: get, pattern: "/img/{path}", audience: viewers, handle: (*server).img, id: "getImage", gives: other, parameters: []string{"transforms", "expires", "s"},
			summary: "One variant, by query or by content-hashed name; with metadata or srcset, the variants' JSON or srcset"},
		{method: get, pattern: "/imgix/{path}", audience: viewers, handle: (*server).imgix, id: "getImgix", gives: other, parameters: []string{"transforms", "expires", "s"}, summary: "An imgix URL"},
		{method: get, pattern: "/riapi/{path}", audience: viewers, handle: (*server).riapi, id: "getRIAPI", gives: image, parameters: []string{"transforms", "expires", "s"}, summary: "An RIAPI URL"},
		{method: get, pattern: "/iiif/1.2/{path}", audience: viewers, handle: iiifHandler("1.2"), id: "getIIIFDraft", gives: other, summary: "IIIF Image API, 1.2 draft"},
		{method: get, pattern: "/iiif/2/{path}", audience: viewers, handle: iiifHandler("2"), id: "getIIIF2", gives: other, summary: "IIIF Image API 2.1"},
		{method: get, pattern: "/iiif/3/{path}", audience: viewers, handle: iiifHandler("3"), id: "getIIIF3", gives: other, summary: "IIIF Image API 3.0"},

		{method: put, pattern: "/v1/sources/{path}", audience: operators, handle: (*server).putSource, slow: true, id: "upload", takes: image, gives: "Job", status: accepted,
			parameters: []string{"transforms"}, summary: "Store an original, and start a job for the query and the matching presets"},
		{method: get, pattern: "/v1/sources/{path}", audience: operators, handle: (*server).getSource, id: "getManifest", gives: "Manifest", summary: "The variants of an original's current version"},
		{method: del, pattern: "/v1/sources/{path}", audience: operators, handle: (*server).deleteSource, id: "deleteSource", status: noContent, summary: "Remove an original and its derivatives"},
		{method: del, pattern: "/v1/derivatives/{path}", audience: operators, handle: (*server).purge, slow: true, id: "purge", status: noContent,
			summary: "Remove an original's derivatives, or those of a whole folder if the path ends in a slash"},
		{method: del, pattern: "/v1/derivatives", audience: operators, handle: (*server).purgePrefix, slow: true, id: "purgePrefix", status: noContent,
			parameters: []string{"prefix"}, summary: "Remove the derivatives of every original below a prefix"},

		{method: post, pattern: "/v1/jobs", audience: operators, handle: (*server).submit, slow: true, id: "submit", takes: "Submission", gives: "Job", status: accepted,
			parameters: []string{"Idempotency-Key"}, summary: "Start a job"},
		{method: get, pattern: "/v1/jobs", audience: operators, handle: (*server).listJobs, id: "listJobs", gives: "JobList",
			parameters: []string{"state", "source", "origin", "cursor", "limit"}, summary: "List jobs without their variants, newest first"},
		{method: get, pattern: "/v1/jobs/{id}", audience: operators, handle: (*server).getJob, slow: true, id: "getJob", gives: "Job", parameters: []string{"wait"}, summary: "A job"},
		{method: post, pattern: "/v1/jobs/{id}/cancel", audience: operators, handle: (*server).cancelJob, id: "cancelJob", gives: "Job", summary: "Cancel a job that has not ended"},
		{method: post, pattern: "/v1/jobs/{id}/retry", audience: operators, handle: (*server).retryJob, id: "retryJob", gives: "Job", status: accepted,
			summary: "Queue a job's failed and cancelled variants again"},
		{method: post, pattern: "/v1/expand", audience: operators, handle: (*server).expand, id: "expand", takes: "Submission", gives: "Expansion", summary: "Show what a job would render"},

		{method: post, pattern: "/v1/events", audience: operators, handle: (*server).events, slow: true, id: "notify", takes: "application/json", gives: "EventResult", status: accepted,
			summary: "Take upload and delete events"},
		{method: get, pattern: "/v1/presets", audience: operators, handle: (*server).listPresets, id: "listPresets", gives: "PresetList", summary: "List the presets"},
		{method: put, pattern: "/v1/presets/{name}", audience: operators, handle: (*server).putPreset, id: "setPreset", takes: "Preset", gives: "Preset", summary: "Create or replace a preset"},
		{method: get, pattern: "/v1/presets/{name}", audience: operators, handle: (*server).getPreset, id: "getPreset", gives: "Preset", summary: "A preset"},
		{method: del, pattern: "/v1/presets/{name}", audience: operators, handle: (*server).deletePreset, id: "deletePreset", status: noContent, summary: "Delete a preset"},
		{method: post, pattern: "/v1/backfills", audience: operators, handle: (*server).startBackfill, id: "startBackfill", takes: "BackfillRequest", gives: "Backfill", status: accepted,
			summary: "Render what the originals below a prefix lack"},
		{method: get, pattern: "/v1/backfills", audience: operators, handle: (*server).listBackfills, id: "listBackfills", gives: "BackfillList", summary: "List the latest backfills"},
		{method: get, pattern: "/v1/backfills/{id}", audience: operators, handle: (*server).getBackfill, id: "getBackfill", gives: "Backfill", summary: "A backfill's progress"},
		{method: post, pattern: "/v1/backfills/{id}/cancel", audience: operators, handle: (*server).cancelBackfill, id: "cancelBackfill", gives: "Backfill", summary: "Stop a backfill"},

		{method: get, pattern: "/v1/status", audience: operators, handle: (*server).status, id: "getStatus", gives: "Status", summary: "The version and the backlog"},
		{method: get, pattern: "/metrics", audience: operators, handle: (*server).serveMetrics, id: "getMetrics", gives: "text/plain", summary: "Prometheus metrics"},
		{method: get, pattern: "/healthz", handle: (*server).healthz, id: "getHealth", gives: "text/plain", summary: "200 while the process runs"},
		{method: get, pattern: "/readyz", handle: (*server).readyz, id: "getReadiness", gives: "text/plain", summary: "200 while a job can be accepted"},
		{method: get, pattern: "/openapi.json", handle: (*server).openAPI, id: "getOpenAPI", gives: "application/json", summary: "This document"},
		{method: get, pattern: "/console/{path}", handle: (*server).console, id: "getConsole", gives: other, summary: "The web console"},
		{method: get, pattern: "/console", handle: (*server).toConsole},
		{method: get, pattern: "/", handle: (*server).toConsole},
	}
}
