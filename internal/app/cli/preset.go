package cli

import (
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/ingest"
)

func presetTable(presets ...client.Preset) string {
	rows := [][]string{{"NAME", "MATCH", "QUERY", "DIALECT"}}
	for _, p := range presets {
		rows = append(rows, []string{p.Name, p.Match, p.Query, p.Dialect})
	}
	return table(rows)
}

func describeMatches(matches *client.PresetMatches) string {
	if matches == nil {
		return ""
	}
	count := english.Plural(matches.Count, "stored original", "")
	if !matches.Complete {
		return "It matches at least " + count + "; there were too many to look at all.\n"
	}
	if matches.Count == 0 {
		return "It matches " + count + ".\n"
	}
	return "It matches " + count + "; `offprint backfill` renders what is missing.\n"
}

func (s *session) preset() *cobra.Command {
	set := s.setPreset()
	list := &cobra.Command{
		Use:   "list",
		Short: "List the presets",
		Args:  cobra.NoArgs,
		RunE:  s.run(s.listPresets),
	}
	remove := &cobra.Command{
		Use:   "delete NAME",
		Short: "Delete a preset; its variants stay",
		Args:  cobra.ExactArgs(1),
		RunE:  s.run(s.deletePreset),
	}
	cmd := &cobra.Command{
		Use:     "preset",
		Short:   "List or change what uploads pre-render",
		Args:    cobra.NoArgs,
		Example: "  offprint preset\n" + set.Example,
		RunE:    s.run(s.listPresets),
	}
	cmd.AddCommand(set, list, remove)
	return cmd
}

func (s *session) listPresets(cmd *cobra.Command, _ []string) error {
	presets, err := s.api.Presets(cmd.Context())
	if err != nil {
		return err
	}
	s.warnOfPatterns(presets)
	return show(s, client.PresetList{Presets: presets}, presetTable(presets...))
}

func (s *session) warnOfPatterns(presets []client.Preset) {
	for _, preset := range presets {
		if warning := ingest.PatternWarning(preset.Match); warning != "" {
			s.warn("preset %s: %s", preset.Name, warning)
		}
	}
}

func (s *session) deletePreset(cmd *cobra.Command, args []string) error {
	name := args[0]
	if err := s.api.DeletePreset(cmd.Context(), name); err != nil {
		return err
	}
	return s.showRemoval(map[string]string{"deleted": name}, "Deleted the preset "+name+"\n")
}

func (s *session) setPreset() *cobra.Command {
	var preset client.Preset
	set := &cobra.Command{
		Use:   "set NAME",
		Short: "Create or replace a preset",
		Args:  cobra.ExactArgs(1),
		Example: `  offprint preset set photos --match 'photos/**' --query 'w=400;800&format=avif;webp'
  offprint preset set scans --match 'scans/**' --dialect iiif --query pyramid`,
		RunE: s.run(func(cmd *cobra.Command, args []string) error {
			preset.Name = args[0]
			saved, err := s.api.SavePreset(cmd.Context(), preset)
			if err != nil {
				return err
			}
			for _, warning := range saved.Warnings {
				s.warn("%s", warning)
			}
			return show(s, saved, presetTable(saved.Preset)+describeMatches(saved.Matches))
		}),
	}
	set.Flags().StringVar(&preset.Match, "match", "**", "glob of source paths, in which ** crosses folders")
	set.Flags().StringVarP(&preset.Query, "query", "q", "", "transforms")
	_ = set.MarkFlagRequired("query")
	dialectFlag(set, &preset.Dialect)
	return set
}
