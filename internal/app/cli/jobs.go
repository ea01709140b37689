package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/command"
)

func (s *session) submit() *cobra.Command {
	var submission client.Submission
	var detach bool
	var outDir string
	cmd := &cobra.Command{
		Use:               "submit URL",
		Short:             "Render variants of a stored original, and wait for them",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		Example: `  offprint submit '/photos/a.jpg?w=400;800&format=webp'
  offprint submit --dialect iiif /scans/map.tif/pyramid`,
		RunE: s.run(func(cmd *cobra.Command, args []string) error {
			submission.URL = args[0]
			job, err := s.api.Submit(cmd.Context(), submission)
			if err != nil {
				return err
			}
			if !detach {
				job, err = s.waitForJob(cmd.Context(), job)
				if err != nil {
					return err
				}
			}
			saved, err := s.download(cmd.Context(), job, outDir)
			if err != nil {
				return err
			}
			return s.report(job, saved)
		}),
	}
	dialectFlag(cmd, &submission.Dialect)
	cmd.Flags().BoolVar(&detach, "no-wait", false, "print the job as soon as it is accepted")
	cmd.Flags().StringVarP(&outDir, "out", "o", "", "download the variants into this folder")
	cmd.MarkFlagsMutuallyExclusive("no-wait", "out")
	return cmd
}

// waitForJob shows progress until the job has ended.
func (s *session) waitForJob(ctx context.Context, job client.Job) (client.Job, error) {
	line := newStatusLine()
	defer line.clear()
	for !job.Ended() {
		line.show("%s", summary(job))
		latest, err := s.api.Job(ctx, job.ID, time.Second)
		if ctx.Err() != nil {
			return client.Job{}, command.Interruption("the job goes on. To wait for it: offprint status " + job.ID + " --wait")
		}
		if err != nil {
			return client.Job{}, err
		}
		job = latest
	}
	return job, nil
}

// report prints a job, and returns an error if it has failed or was cancelled.
func (s *session) report(job client.Job, saved map[string]string) error {
	if err := show(s, job, describeJob(job, saved)); err != nil {
		return err
	}
	if job.Ended() && job.State != client.Succeeded {
		return fmt.Errorf("the job ended as %s", job.State)
	}
	return nil
}

// cancelJob does not use report, because here a cancelled job is what the user asked for.
func (s *session) cancelJob(ctx context.Context, id string) error {
	job, err := s.api.Cancel(ctx, id)
	if err != nil {
		return err
	}
	return show(s, job, describeJob(job, nil))
}

func (s *session) status() *cobra.Command {
	var wait, retry, cancel bool
	var filter client.JobFilter
	cmd := &cobra.Command{
		Use:               "status [JOB]",
		Short:             "Show a job, or the backlog and the latest jobs",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		Example:           "  offprint status\n  offprint status --state failed\n  offprint status JOB --retry --wait",
		RunE: s.run(func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			if len(args) == 0 {
				if wait || retry || cancel {
					return usage("--wait, --retry and --cancel need a job's id")
				}
				return s.overview(ctx, filter)
			}
			id := args[0]
			if cancel {
				return s.cancelJob(ctx, id)
			}
			var job client.Job
			var err error
			if retry {
				job, err = s.api.Retry(ctx, id)
			} else {
				job, err = s.api.Job(ctx, id, 0)
			}
			if err != nil {
				return err
			}
			if wait {
				job, err = s.waitForJob(ctx, job)
				if err != nil {
					return err
				}
			}
			return s.report(job, nil)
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

// overview prints the backlog of each lane, and the latest jobs.
func (s *session) overview(ctx context.Context, filter client.JobFilter) error {
	status, err := s.api.Status(ctx)
	if err != nil {
		return err
	}
	list, err := s.api.Jobs(ctx, filter)
	if err != nil {
		return err
	}
	lanes := [][]string{{"LANE", "QUEUED", "RUNNING", "OLDEST"}}
	for _, lane := range status.Lanes {
		oldest := fmt.Sprintf("%.0f s", lane.OldestSeconds)
		lanes = append(lanes, []string{lane.Name, fmt.Sprint(lane.Queued), fmt.Sprint(lane.Running), oldest})
	}
	jobs := [][]string{{"JOB", "STARTED", "STATE", "SOURCE"}}
	for _, job := range list.Jobs {
		jobs = append(jobs, []string{job.ID, humanize.Time(job.CreatedAt), summary(job), job.Source.Path})
	}
	return show(s, overview{Status: status, JobList: list}, table(lanes)+"\n"+table(jobs))
}
