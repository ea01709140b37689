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
	if job.Error != nil {
		text += "  error: " + job.Error.Message + "\n"
	}
	var rows [][]string
	var others string
	for _, v := range job.Variants {
		switch {
		case v.State == client.Ready:
			rows = append(rows, []string{"", fmt.Sprintf("%dx%d", v.Width, v.Height), string(v.Format), humanize.Bytes(uint64(v.Bytes)), cmp.Or(files[v.Key], v.URL)})
		case v.Error != nil:
			others += fmt.Sprintf("  %s: %s (%s)\n", v.Config.Query(), v.Error.Message, v.Error.Code)
		default:
			others += fmt.Sprintf("  %s: %s\n", v.Config.Query(), v.State)
		}
	}
	return text + table(rows) + others
}
