package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/repeat"
)

func (s *session) backfill() *cobra.Command {
	var request client.BackfillRequest
	var detach bool
	var follow, cancel string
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
			return s.showBackfill(backfill)
		}),
	}
	cmd.Flags().StringVarP(&request.Query, "query", "q", "", "transforms; by default, those of the matching presets")
	cmd.Flags().BoolVar(&detach, "no-wait", false, "print the backfill as it stands")
	cmd.Flags().StringVar(&follow, "follow", "", "wait for the backfill with this id")
	cmd.Flags().StringVar(&cancel, "cancel", "", "stop the backfill with this id")
	cmd.MarkFlagsMutuallyExclusive("query", "follow", "cancel")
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
	if b.Unreadable > 0 {
		text += fmt.Sprintf("; %d unreadable, which the server's log names", b.Unreadable)
	}
	if b.State == client.Running && b.Error != nil {
		text += "; waiting: " + b.Error.Message
	}
	return text
}

// waitForBackfill draws a spinner until the backfill has ended.
func (s *session) waitForBackfill(ctx context.Context, backfill client.Backfill) (client.Backfill, error) {
	spinner := newBar(-1, "Backfill "+backfill.ID)
	defer spinner.Finish() //nolint:errcheck // It only draws.
	for backfill.State == client.Running {
		repeat.Pause(ctx, 300*time.Millisecond)
		latest, err := s.api.Backfill(ctx, backfill.ID)
		if err != nil {
			return client.Backfill{}, err
		}
		backfill = latest
		spinner.Describe("Backfill " + backfill.ID + ": " + progress(backfill))
	}
	return backfill, nil
}
