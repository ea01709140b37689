package cli

import (
	"cmp"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"

	"github.com/offprint-dev/offprint/client"
)

func table(rows [][]string) string {
	var text strings.Builder
	writer := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		_, _ = fmt.Fprintln(writer, strings.Join(row, "\t"))
	}
	_ = writer.Flush()
	return text.String()
}

func summary(job client.Job) string {
	text := fmt.Sprintf("%s, %d of %d ready", job.State, job.Counts.Ready, job.Counts.Total)
	if job.Counts.Failed > 0 {
		text += fmt.Sprintf(", %d failed", job.Counts.Failed)
	}
	return text
}

// describeJob shows a variant's file if it has been downloaded, and otherwise its URL.
func describeJob(job client.Job, files map[string]string) string {
	text := fmt.Sprintf("%s: %s (job %s)\n", job.Source.Path, summary(job), job.ID)
	for _, warning := range job.Warnings {
		text += "  warning: " + warning + "\n"
	}
	if job.PreviewURL != "" {
		text += "  preview: " + job.PreviewURL + "\n"
	}
	if job.Error != nil {
		text += "  error: " + job.Error.Message + "\n"
	}
	var rows [][]string
	var notes string
	for _, variant := range job.Variants {
		switch {
		case variant.State == client.Ready:
			size := fmt.Sprintf("%dx%d", variant.Width, variant.Height)
			location := cmp.Or(files[variant.Key], variant.URL)
			rows = append(rows, []string{"", size, string(variant.Format), humanize.Bytes(uint64(variant.Bytes)), location})
		case variant.Error != nil:
			notes += fmt.Sprintf("  %s: %s (%s)\n", variant.Config.Query(), variant.Error.Message, variant.Error.Code)
		default:
			notes += fmt.Sprintf("  %s: %s\n", variant.Config.Query(), variant.State)
		}
	}
	return text + table(rows) + notes + describeWarnings(job.Variants)
}

// describeWarnings gives each warning once, with the variants that have it. A pyramid has hundreds with the same.
func describeWarnings(variants []client.Variant) (text string) {
	const mostNamed = 3
	var warnings []string
	queries := map[string][]string{}
	for _, variant := range variants {
		for _, warning := range variant.Warnings.List() {
			if queries[warning] == nil {
				warnings = append(warnings, warning)
			}
			queries[warning] = append(queries[warning], variant.Config.Query())
		}
	}
	for _, warning := range warnings {
		concerned := queries[warning]
		which := strings.Join(concerned[:min(len(concerned), mostNamed)], ", ")
		if len(concerned) == len(variants) {
			which = "every variant"
		} else if len(concerned) > mostNamed {
			which += fmt.Sprintf(" and %d more", len(concerned)-mostNamed)
		}
		text += fmt.Sprintf("  warning: %s (%s)\n", warning, which)
	}
	return text
}
