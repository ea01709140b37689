package api

import (
	"net/http"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// The examples are values of the types that they illustrate, so they cannot drift from the schemas.

const (
	exampleHost   = "https://images.example.com"
	exampleTicket = "EXAMPLE2EXAMPLE3EXAMPLE4EX"
	exampleURL    = exampleHost + "/img/photos/a.jpg.pagespeed.ic-w_400-format_webp.37a945d684b179b67119ab8f.webp"
)

var (
	exampleTime   = time.Date(2026, time.December, 1, 12, 0, 0, 0, time.UTC)
	exampleConfig = argumentlist.Config{Width: 400, Format: argumentlist.WebP}

	exampleSource = client.Source{
		Path:      "photos/a.jpg",
		Version:   "18f32b8de34bb5e6-277b1",
		Bytes:     161713,
		Width:     640,
		Height:    480,
		Format:    "jpg",
		Frames:    1,
		Pages:     1,
		ThumbHash: "HioKDYJ5h4ifmHmYmJhnhzZfFAc6",
		Color:     "#6f532d",
	}

	exampleVariant = client.Variant{
		Key:    exampleConfig.Key(exampleSource.Path),
		Config: exampleConfig,
		State:  client.Ready,
		Width:  400,
		Height: 300,
		Format: argumentlist.WebP,
		Bytes:  21340,
		SHA256: "37a945d684b179b67119ab8f708068a18e09ceb9f127315f934e55b455b92bdf",
		URL:    exampleURL,
	}

	exampleJob = client.Job{
		ID:         "01a296ee-d6c3-739c-9b11-48d6624acd90",
		State:      client.Succeeded,
		Origin:     "api",
		CreatedAt:  exampleTime,
		FinishedAt: new(exampleTime.Add(time.Second)),
		Warnings:   []string{},
		Counts:     client.Counts{Total: 1, Ready: 1},
		Manifest: client.Manifest{
			Source:   exampleSource,
			Variants: []client.Variant{exampleVariant},
			Srcset:   map[string]string{"webp": exampleURL + " 400w"},
		},
	}
)

// examples are found by the name of their type.
var examples = []any{
	exampleConfig,
	exampleSource,
	exampleVariant,
	exampleJob,
	exampleJob.Manifest,
	client.WebhookEvent{Type: "job.succeeded", Timestamp: *exampleJob.FinishedAt, Data: exampleJob},
	client.Submission{URL: "/photos/a.jpg?w=400;800&format=webp"},
	client.Preset{Name: "gallery", Match: "photos/**", Query: "w=400;800&format=avif;webp;jpg"},
	client.BackfillRequest{Prefix: "photos/", Query: "w=400"},
	client.TicketRequest{Path: "avatars/7.jpg", Query: "w=96;192&aspect=1", MaxBytes: 5_000_000, ExpiresIn: 600},
	client.Ticket{
		URL:       exampleHost + ticketPrefix + exampleTicket,
		ExpiresAt: exampleTime,
		Path:      "avatars/7.jpg",
		MaxBytes:  5_000_000,
		Warnings:  []string{},
	},
	client.SourceList{
		Sources:    []client.StoredSource{{Source: exampleSource, ModifiedAt: exampleTime}},
		NextCursor: "cGhvdG9zL2EuanBn",
	},
	client.Problem{
		Type:   "about:blank",
		Title:  http.StatusText(http.StatusNotFound),
		Status: http.StatusNotFound,
		Code:   string(fault.SourceNotFound),
		Detail: `there is no original at "photos/b.jpg"`,
	},
}
