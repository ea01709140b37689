package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/command"
	"github.com/offprint-dev/offprint/internal/base/plain"
	"github.com/offprint-dev/offprint/internal/base/repeat"
)

func (s *session) backfill() *cobra.Command {
	var request client.BackfillRequest
	var detach bool
	var follow, cancel, failures string
	cmd := &cobra.Command{
		Use:               "backfill [PREFIX]",
		Short:             "Render what stored originals lack, and wait",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		Long: "Render what stored originals lack, and wait.\n\n" +
			"The server does the work, so it goes on if this command is interrupted.",
		Example: `  offprint backfill photos/
  offprint backfill photos/ --query 'w=1200&format=avif' --no-wait
  offprint backfill --follow ID`,
		RunE: s.run(func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			if failures != "" {
				return s.listFailures(ctx, failures)
			}
			var err error
			var backfill client.Backfill
			switch {
			case cancel != "":
				backfill, err = s.api.CancelBackfill(ctx, cancel)
			case follow != "":
				backfill, err = s.api.Backfill(ctx, follow)
			default:
				if len(args) > 0 {
					request.Prefix = args[0]
				}
				backfill, err = s.api.StartBackfill(ctx, request)
			}
			if err != nil {
				return err
			}
			if !detach {
				backfill, err = s.waitForBackfill(ctx, backfill)
				if err != nil {
					return err
				}
			}
			err = s.showBackfill(backfill)
			s.warnOfBackfill(ctx, backfill)
			return err
		}),
	}
	cmd.Flags().StringVarP(&request.Query, "query", "q", "", "transforms; by default, those of the matching presets")
	cmd.Flags().BoolVar(&detach, "no-wait", false, "print the backfill as it stands")
	cmd.Flags().StringVar(&follow, "follow", "", "wait for the backfill with this id")
	cmd.Flags().StringVar(&cancel, "cancel", "", "stop the backfill with this id")
	cmd.Flags().StringVar(&failures, "failures", "", "list the failures of the backfill with this id")
	cmd.MarkFlagsMutuallyExclusive("query", "follow", "cancel", "failures")
	dialectFlag(cmd, &request.Dialect)
	return cmd
}

// showBackfill prints a backfill, and returns an error if it has failed.
func (s *session) showBackfill(backfill client.Backfill) error {
	text := fmt.Sprintf("Backfill %s: %s, %s\n", backfill.ID, backfill.State, progress(backfill))
	if err := show(s, backfill, text); err != nil {
		return err
	}
	if backfill.State == client.Failed && backfill.Error != nil {
		return fmt.Errorf("the backfill failed: %s (%s)", backfill.Error.Message, backfill.Error.Code)
	}
	return nil
}

func progress(b client.Backfill) string {
	text := fmt.Sprintf("%d scanned, %d submitted, %d skipped, %d pending", b.Scanned, b.Submitted, b.Skipped, b.Pending)
	if b.Failed > 0 {
		text += fmt.Sprintf(", %d failed", b.Failed)
	}
	if b.Unreadable > 0 {
		text += fmt.Sprintf(", %d unreadable", b.Unreadable)
	}
	if b.State == client.Running && b.Error != nil {
		text += "; waiting: " + b.Error.Message
	}
	return text
}

// waitForBackfill shows progress until the backfill has ended.
func (s *session) waitForBackfill(ctx context.Context, backfill client.Backfill) (client.Backfill, error) {
	line := newStatusLine()
	defer line.clear()
	for backfill.State == client.Running {
		line.show("%s", progress(backfill))
		repeat.Pause(ctx, 300*time.Millisecond)
		latest, err := s.api.Backfill(ctx, backfill.ID)
		if ctx.Err() != nil {
			const goesOn = "the backfill goes on.\n" +
				"To wait for it: offprint backfill --follow %[1]s\n" +
				"To stop it:     offprint backfill --cancel %[1]s"
			return client.Backfill{}, command.Interruption(fmt.Sprintf(goesOn, backfill.ID))
		}
		if err != nil {
			return client.Backfill{}, err
		}
		backfill = latest
	}
	return backfill, nil
}

// warnOfBackfill says what a backfill has left undone. That is no failure of the command, since the walk itself has worked.
func (s *session) warnOfBackfill(ctx context.Context, backfill client.Backfill) {
	if backfill.Failed > 0 {
		s.warnOfFailures(ctx, backfill)
	}
	if backfill.State != client.Succeeded {
		return
	}
	if backfill.Scanned == 0 {
		s.warn("nothing matched: no original's path starts with %q", backfill.Prefix)
		return
	}
	if backfill.Query != "" {
		return
	}
	presets, err := s.api.Presets(ctx)
	if err != nil {
		return // The backfill's own result has been shown, and stands.
	}
	if len(presets) == 0 {
		s.warn("there was nothing to render; give --query, or set a preset")
	}
	s.warnOfPatterns(presets)
}

func (s *session) warnOfFailures(ctx context.Context, backfill client.Backfill) {
	const mostShown = 20
	list, err := s.api.BackfillFailures(ctx, backfill.ID, "")
	if err != nil {
		s.warn("cannot list the failures: %s", plain.Message(s.explain(err)))
	}
	for _, failure := range list.Failures[:min(len(list.Failures), mostShown)] {
		s.warn("%s", describeFailure(failure))
	}
	total := fmt.Sprintf("%d of %d originals failed", backfill.Failed, backfill.Scanned)
	if len(list.Failures) > mostShown {
		total += ". To list them all: offprint backfill --failures " + backfill.ID
	}
	s.warn("%s", total)
}

func describeFailure(failure client.BackfillFailure) string {
	return fmt.Sprintf("%s: %s (%s)", failure.Path, failure.Error.Message, failure.Error.Code)
}

// listFailures prints every failure of a backfill, one a line.
func (s *session) listFailures(ctx context.Context, id string) error {
	cursor := ""
	for {
		page, err := s.api.BackfillFailures(ctx, id, cursor)
		if err != nil {
			return err
		}
		for _, failure := range page.Failures {
			if err := show(s, failure, describeFailure(failure)+"\n"); err != nil {
				return err
			}
		}
		if page.NextCursor == "" {
			return nil
		}
		cursor = page.NextCursor
	}
}
