package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/repeat"
)

func presetTable(presets ...client.Preset) string {
	rows := [][]string{{"NAME", "MATCH", "QUERY", "DIALECT"}}
	for _, p := range presets {
		rows = append(rows, []string{p.Name, p.Match, p.Query, p.Dialect})
	}
	return table(rows)
}

func line(text string) func(map[string]string) string {
	return func(map[string]string) string { return text + "\n" }
}

func (s *session) preset() *cobra.Command {
	list := s.run(func(cmd *cobra.Command, _ []string) error {
		presets, err := s.api.Presets(cmd.Context())
		if err != nil {
			return err
		}
		return show(s, client.PresetList{Presets: presets}, func(client.PresetList) string { return presetTable(presets...) })
	})
	var preset client.Preset
	set := &cobra.Command{
		Use: "set NAME", Short: "Create or replace a preset", Args: cobra.ExactArgs(1),
		Example: `  offprint preset set photos --match 'photos/**' --query 'w=400;800&format=avif;webp'
  offprint preset set scans --match 'scans/**' --dialect iiif --query pyramid`,
		RunE: s.run(func(cmd *cobra.Command, args []string) error {
			preset.Name = args[0]
			stored, err := s.api.SetPreset(cmd.Context(), preset)
			if err != nil {
				return err
			}
			return show(s, stored, func(p client.Preset) string { return presetTable(p) })
		}),
	}
	set.Flags().StringVar(&preset.Match, "match", "**", "glob of source paths, in which ** crosses folders")
	set.Flags().StringVarP(&preset.Query, "query", "q", "", "transforms")
	_ = set.MarkFlagRequired("query")
	dialectFlag(set, &preset.Dialect)

	cmd := &cobra.Command{Use: "preset", Short: "List or change what uploads pre-render", Args: cobra.NoArgs, RunE: list, Example: "  offprint preset\n" + set.Example}
	cmd.AddCommand(set, &cobra.Command{Use: "list", Short: "List the presets", Args: cobra.NoArgs, RunE: list}, &cobra.Command{
		Use: "delete NAME", Short: "Delete a preset; its variants stay", Args: cobra.ExactArgs(1),
		RunE: s.run(func(cmd *cobra.Command, args []string) error {
			if err := s.api.DeletePreset(cmd.Context(), args[0]); err != nil {
				return err
			}
			return show(s, map[string]string{"deleted": args[0]}, line("Deleted the preset "+args[0]))
		}),
	})
	return cmd
}

func (s *session) backfill() *cobra.Command {
	var request client.BackfillRequest
	var detach bool
	var follow, cancel string
	cmd := &cobra.Command{
		Use: "backfill [PREFIX]", Short: "Render what stored originals lack, and wait", Args: cobra.MaximumNArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		Long:    "Render what stored originals lack, and wait.\n\nThe server does the work, so it goes on if this command is interrupted.",
		Example: "  offprint backfill photos/\n  offprint backfill photos/ --query 'w=1200&format=avif' --no-wait\n  offprint backfill --follow ID",
		RunE: s.run(func(cmd *cobra.Command, args []string) (err error) {
			ctx := cmd.Context()
			var backfill client.Backfill
			switch {
			case cancel != "":
				backfill, err = s.api.CancelBackfill(ctx, cancel)
			case follow != "":
				backfill, err = s.api.Backfill(ctx, follow)
			default:
				request.Prefix = append(args, "")[0]
				backfill, err = s.api.StartBackfill(ctx, request)
			}
			if err == nil && !detach {
				backfill, err = s.follow(ctx, backfill)
			}
			if err != nil {
				return err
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
	err := show(s, backfill, func(b client.Backfill) string {
		return fmt.Sprintf("Backfill %s: %s, %s\n", b.ID, b.State, progress(b))
	})
	if err != nil {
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

func (s *session) follow(ctx context.Context, backfill client.Backfill) (_ client.Backfill, err error) {
	spinner := newBar(-1, "Backfill "+backfill.ID)
	defer spinner.Finish() //nolint:errcheck // It only draws.
	for err == nil && backfill.State == client.Running {
		repeat.Pause(ctx, 300*time.Millisecond)
		backfill, err = s.api.Backfill(ctx, backfill.ID)
		spinner.Describe("Backfill " + backfill.ID + ": " + progress(backfill))
	}
	return backfill, err
}

func (s *session) purge() *cobra.Command {
	var byPrefix, original bool
	cmd := &cobra.Command{
		Use: "purge PATH...", Short: "Remove derivatives", Args: cobra.MinimumNArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		Example: "  offprint purge photos/a.jpg\n  offprint purge --prefix photos/2024/\n  offprint purge --original photos/a.jpg",
		RunE: s.run(func(cmd *cobra.Command, args []string) error {
			remove, done := s.api.Purge, "Purged the derivatives of "
			if byPrefix {
				remove, done = s.api.PurgePrefix, "Purged the derivatives below "
			} else if original {
				remove, done = s.api.Delete, "Deleted the original and the derivatives of "
			}
			for _, path := range args {
				if err := remove(cmd.Context(), path); err != nil {
					return err
				}
				if err := show(s, map[string]string{"purged": path}, line(done+path)); err != nil {
					return err
				}
			}
			return nil
		}),
	}
	cmd.Flags().BoolVar(&byPrefix, "prefix", false, "take each PATH as the start of paths; / means all")
	cmd.Flags().BoolVar(&original, "original", false, "delete the original too")
	cmd.MarkFlagsMutuallyExclusive("prefix", "original")
	return cmd
}
