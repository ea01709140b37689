package api

import (
	"net/http"
	"slices"

	"github.com/offprint-dev/offprint/internal/api/access"
)

// routes is the one table behind both the router and /openapi.json.
func routes() []route {
	return slices.Concat(viewerRoutes(), sourceRoutes(), jobRoutes(), prerenderRoutes(), operationRoutes())
}

func viewerRoutes() []route {
	return []route{
		{
			method:       http.MethodGet,
			pattern:      "/img/{path}",
			audience:     access.Viewers,
			handle:       (*Server).serveImg,
			operationID:  "getImage",
			summary:      "One variant, by query or by content-hashed name; with metadata or srcset, the variants' JSON or srcset",
			parameters:   []string{"transforms", "expires", "s"},
			responseBody: "*/*",
		},
		{
			method:       http.MethodGet,
			pattern:      "/imgix/{path}",
			audience:     access.Viewers,
			handle:       (*Server).serveImgix,
			operationID:  "getImgix",
			summary:      "An imgix URL",
			parameters:   []string{"transforms", "expires", "s"},
			responseBody: "*/*",
		},
		{
			method:       http.MethodGet,
			pattern:      "/riapi/{path}",
			audience:     access.Viewers,
			handle:       (*Server).serveRIAPI,
			operationID:  "getRIAPI",
			summary:      "An RIAPI URL",
			parameters:   []string{"transforms", "expires", "s"},
			responseBody: "image/*",
		},
		{
			method:       http.MethodGet,
			pattern:      "/iiif/1.2/{path}",
			audience:     access.Viewers,
			handle:       iiifHandler("1.2"),
			operationID:  "getIIIFDraft",
			summary:      "IIIF Image API, 1.2 draft",
			responseBody: "*/*",
		},
		{
			method:       http.MethodGet,
			pattern:      "/iiif/2/{path}",
			audience:     access.Viewers,
			handle:       iiifHandler("2"),
			operationID:  "getIIIF2",
			summary:      "IIIF Image API 2.1",
			responseBody: "*/*",
		},
		{
			method:       http.MethodGet,
			pattern:      "/iiif/3/{path}",
			audience:     access.Viewers,
			handle:       iiifHandler("3"),
			operationID:  "getIIIF3",
			summary:      "IIIF Image API 3.0",
			responseBody: "*/*",
		},
	}
}

func sourceRoutes() []route {
	return []route{
		{
			method:       http.MethodPut,
			pattern:      "/v1/sources/{path}",
			audience:     access.Operators,
			handle:       (*Server).putSource,
			ownTimeout:   true,
			operationID:  "upload",
			summary:      "Store an original, and start a job for the query and the matching presets",
			parameters:   []string{"transforms"},
			requestBody:  "image/*",
			responseBody: "Job",
			status:       http.StatusAccepted,
		},
		{
			method:       http.MethodGet,
			pattern:      "/v1/sources/{path}",
			audience:     access.Operators,
			handle:       (*Server).getSource,
			operationID:  "getManifest",
			summary:      "The variants of an original's current version",
			responseBody: "Manifest",
		},
		{
			method:      http.MethodDelete,
			pattern:     "/v1/sources/{path}",
			audience:    access.Operators,
			handle:      (*Server).deleteSource,
			operationID: "deleteSource",
			summary:     "Remove an original and its derivatives",
			status:      http.StatusNoContent,
		},
		{
			method:      http.MethodDelete,
			pattern:     "/v1/derivatives/{path}",
			audience:    access.Operators,
			handle:      (*Server).purgePath,
			ownTimeout:  true,
			operationID: "purge",
			summary:     "Remove an original's derivatives, or those of a whole folder if the path ends in a slash",
			status:      http.StatusNoContent,
		},
		{
			method:      http.MethodDelete,
			pattern:     "/v1/derivatives",
			audience:    access.Operators,
			handle:      (*Server).purgePrefix,
			ownTimeout:  true,
			operationID: "purgePrefix",
			summary:     "Remove the derivatives of every original below a prefix",
			parameters:  []string{"prefix"},
			status:      http.StatusNoContent,
		},
	}
}

func jobRoutes() []route {
	return []route{
		{
			method:       http.MethodPost,
			pattern:      "/v1/jobs",
			audience:     access.Operators,
			handle:       (*Server).submitJob,
			ownTimeout:   true,
			operationID:  "submit",
			summary:      "Start a job",
			parameters:   []string{"Idempotency-Key"},
			requestBody:  "Submission",
			responseBody: "Job",
			status:       http.StatusAccepted,
		},
		{
			method:       http.MethodGet,
			pattern:      "/v1/jobs",
			audience:     access.Operators,
			handle:       (*Server).listJobs,
			operationID:  "listJobs",
			summary:      "List jobs without their variants, newest first",
			parameters:   []string{"state", "source", "origin", "cursor", "limit"},
			responseBody: "JobList",
		},
		{
			method:       http.MethodGet,
			pattern:      "/v1/jobs/{id}",
			audience:     access.Operators,
			handle:       (*Server).getJob,
			ownTimeout:   true,
			operationID:  "getJob",
			summary:      "A job",
			parameters:   []string{"wait"},
			responseBody: "Job",
		},
		{
			method:       http.MethodPost,
			pattern:      "/v1/jobs/{id}/cancel",
			audience:     access.Operators,
			handle:       (*Server).cancelJob,
			operationID:  "cancelJob",
			summary:      "Cancel a job that has not ended",
			responseBody: "Job",
		},
		{
			method:       http.MethodPost,
			pattern:      "/v1/jobs/{id}/retry",
			audience:     access.Operators,
			handle:       (*Server).retryJob,
			operationID:  "retryJob",
			summary:      "Queue a job's failed and cancelled variants again",
			responseBody: "Job",
			status:       http.StatusAccepted,
		},
		{
			method:       http.MethodPost,
			pattern:      "/v1/expand",
			audience:     access.Operators,
			handle:       (*Server).expand,
			operationID:  "expand",
			summary:      "Show what a job would render",
			requestBody:  "Submission",
			responseBody: "Expansion",
		},
	}
}

func prerenderRoutes() []route {
	return []route{
		{
			method:       http.MethodPost,
			pattern:      "/v1/events",
			audience:     access.Operators,
			handle:       (*Server).takeEvents,
			ownTimeout:   true,
			operationID:  "notify",
			summary:      "Take upload and delete events",
			requestBody:  "application/json",
			responseBody: "EventResult",
			status:       http.StatusAccepted,
		},
		{
			method:       http.MethodGet,
			pattern:      "/v1/presets",
			audience:     access.Operators,
			handle:       (*Server).listPresets,
			operationID:  "listPresets",
			summary:      "List the presets",
			responseBody: "PresetList",
		},
		{
			method:       http.MethodPut,
			pattern:      "/v1/presets/{name}",
			audience:     access.Operators,
			handle:       (*Server).putPreset,
			operationID:  "setPreset",
			summary:      "Create or replace a preset",
			requestBody:  "Preset",
			responseBody: "Preset",
		},
		{
			method:       http.MethodGet,
			pattern:      "/v1/presets/{name}",
			audience:     access.Operators,
			handle:       (*Server).getPreset,
			operationID:  "getPreset",
			summary:      "A preset",
			responseBody: "Preset",
		},
		{
			method:      http.MethodDelete,
			pattern:     "/v1/presets/{name}",
			audience:    access.Operators,
			handle:      (*Server).deletePreset,
			operationID: "deletePreset",
			summary:     "Delete a preset",
			status:      http.StatusNoContent,
		},
		{
			method:       http.MethodPost,
			pattern:      "/v1/backfills",
			audience:     access.Operators,
			handle:       (*Server).startBackfill,
			operationID:  "startBackfill",
			summary:      "Render what the originals below a prefix lack",
			requestBody:  "BackfillRequest",
			responseBody: "Backfill",
			status:       http.StatusAccepted,
		},
		{
			method:       http.MethodGet,
			pattern:      "/v1/backfills",
			audience:     access.Operators,
			handle:       (*Server).listBackfills,
			operationID:  "listBackfills",
			summary:      "List the latest backfills",
			responseBody: "BackfillList",
		},
		{
			method:       http.MethodGet,
			pattern:      "/v1/backfills/{id}",
			audience:     access.Operators,
			handle:       (*Server).getBackfill,
			operationID:  "getBackfill",
			summary:      "A backfill's progress",
			responseBody: "Backfill",
		},
		{
			method:       http.MethodPost,
			pattern:      "/v1/backfills/{id}/cancel",
			audience:     access.Operators,
			handle:       (*Server).cancelBackfill,
			operationID:  "cancelBackfill",
			summary:      "Stop a backfill",
			responseBody: "Backfill",
		},
	}
}

func operationRoutes() []route {
	return []route{
		{
			method:       http.MethodGet,
			pattern:      "/v1/status",
			audience:     access.Operators,
			handle:       (*Server).getStatus,
			operationID:  "getStatus",
			summary:      "The version and the backlog",
			responseBody: "Status",
		},
		{
			method:       http.MethodGet,
			pattern:      "/metrics",
			audience:     access.Operators,
			handle:       (*Server).serveMetrics,
			operationID:  "getMetrics",
			summary:      "Prometheus metrics",
			responseBody: "text/plain",
		},
		{
			method:       http.MethodGet,
			pattern:      "/healthz",
			audience:     access.Anyone,
			handle:       (*Server).healthz,
			operationID:  "getHealth",
			summary:      "200 while the process runs",
			responseBody: "text/plain",
		},
		{
			method:       http.MethodGet,
			pattern:      "/readyz",
			audience:     access.Anyone,
			handle:       (*Server).readyz,
			operationID:  "getReadiness",
			summary:      "200 while a job can be accepted",
			responseBody: "text/plain",
		},
		{
			method:       http.MethodGet,
			pattern:      "/openapi.json",
			audience:     access.Anyone,
			handle:       (*Server).serveOpenAPI,
			operationID:  "getOpenAPI",
			summary:      "This document",
			responseBody: "application/json",
		},
		{
			method:       http.MethodGet,
			pattern:      "/console/{path}",
			audience:     access.Anyone,
			handle:       (*Server).serveConsole,
			operationID:  "getConsole",
			summary:      "The web console",
			responseBody: "*/*",
		},
		{
			method:   http.MethodGet,
			pattern:  "/console",
			audience: access.Anyone,
			handle:   (*Server).redirectToConsole,
		},
		{
			method:   http.MethodGet,
			pattern:  "/",
			audience: access.Anyone,
			handle:   (*Server).redirectToConsole,
		},
	}
}
