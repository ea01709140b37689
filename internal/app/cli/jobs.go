package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/client"
)

func (s *session) submit() *cobra.Command {
	var submission client.Submission
	var detach bool
	var outDir string
	cmd := &cobra.Command{
		Use: "submit URL", Short: "Render variants of a stored original, and wait for them", Args: cobra.ExactArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		Example: `  offprint submit '/photos/a.jpg?w=400;800&format=webp'
  offprint submit --dialect iiif /scans/map.tif/pyramid`,
		RunE: s.run(func(cmd *cobra.Command, args []string) error {
			submission.URL = args[0]
			job, err := s.api.Submit(cmd.Context(), submission)
			if err != nil {
				return err
			}
			return s.report(cmd.Context(), job, !detach, outDir)
		}),
	}
	dialectFlag(cmd, &submission.Dialect)
	cmd.Flags().BoolVar(&detach, "no-wait", false, "print the job as soon as it is accepted")
	cmd.Flags().StringVarP(&outDir, "out", "o", "", "download the variants into this folder")
	cmd.MarkFlagsMutuallyExclusive("no-wait", "out")
	return cmd
}

// report returns an error for a job that has failed or was cancelled.
func (s *session) report(ctx context.Context, job client.Job, wait bool, outDir string) (err error) {
	if wait && !job.Ended() {
		bar := newBar(max(job.Counts.Total, 1), "Rendering")
		for err == nil && !job.Ended() {
			bar.ChangeMax(max(job.Counts.Total, 1))
			_ = bar.Set(job.Counts.Ready + job.Counts.Failed)
			job, err = s.api.Job(ctx, job.ID, time.Second)
		}
		_ = bar.Clear()
	}
	var saved map[string]string
	if err == nil && outDir != "" {
		saved, err = s.download(ctx, job, outDir)
	}
	if err == nil {
		err = show(s, job, func(job client.Job) string { return describeJob(job, saved) })
	}
	if err == nil && job.Ended() && job.State != client.Succeeded {
		return fmt.Errorf("the job ended as %s", job.State)
	}
	return err
}

func (s *session) status() *cobra.Command {
	var wait, retry, cancel bool
	var filter client.JobFilter
	cmd := &cobra.Command{
		Use: "status [JOB]", Short: "Show a job, or the backlog and the latest jobs", Args: cobra.MaximumNArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		Example: "  offprint status\n  offprint status --state failed\n  offprint status JOB --retry --wait",
		RunE: s.run(func(cmd *cobra.Command, args []string) (err error) {
			ctx := cmd.Context()
			var job client.Job
			switch {
			case len(args) == 0 && (wait || retry || cancel):
				return usage("--wait, --retry and --cancel need a job's id")
			case len(args) == 0:
				return s.overview(ctx, filter)
			case cancel:
				if job, err = s.api.Cancel(ctx, args[0]); err == nil {
					return show(s, job, func(job client.Job) string { return describeJob(job, nil) })
				}
			case retry:
				job, err = s.api.Retry(ctx, args[0])
			default:
				job, err = s.api.Job(ctx, args[0], 0)
			}
			if err != nil {
				return err
			}
			return s.report(ctx, job, wait, "")
		}),
	}
	flags := cmd.Flags()
	flags.BoolVar(&wait, "wait", false, "wait until the job has ended")
	flags.BoolVar(&retry, "retry", false, "queue the job's failed variants again")
	flags.BoolVar(&cancel, "cancel", false, "cancel the job")
	flags.StringVar((*string)(&filter.State), "state", "", "list only jobs that are queued, running, succeeded, failed or cancelled")
	flags.StringVar(&filter.Source, "source", "", "list only the jobs of this original")
	flags.IntVar(&filter.Limit, "limit", 20, "how many jobs to list")
	cmd.MarkFlagsMutuallyExclusive("retry", "cancel")
	return cmd
}

type overview struct {
	client.Status
	client.JobList
}

func (s *session) overview(ctx context.Context, filter client.JobFilter) (err error) {
	var all overview
	if all.Status, err = s.api.Status(ctx); err != nil {
		return err
	}
	if all.JobList, err = s.api.Jobs(ctx, filter); err != nil {
		return err
	}
	return show(s, all, func(all overview) string {
		lanes := [][]string{{"LANE", "QUEUED", "RUNNING", "OLDEST"}}
		for _, lane := range all.Lanes {
			lanes = append(lanes, []string{lane.Name, fmt.Sprint(lane.Queued), fmt.Sprint(lane.Running), fmt.Sprintf("%.0f s", lane.OldestSeconds)})
		}
		jobs := [][]string{{"JOB", "STARTED", "STATE", "SOURCE"}}
		for _, job := range all.Jobs {
			jobs = append(jobs, []string{job.ID, humanize.Time(job.CreatedAt), summary(job), job.Source.Path})
		}
		return table(lanes) + "\n" + table(jobs)
	})
}
