package cli

import "github.com/spf13/cobra"

func (s *session) purge() *cobra.Command {
	var byPrefix, original bool
	cmd := &cobra.Command{
		Use:               "purge PATH...",
		Short:             "Remove derivatives",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		Example: `  offprint purge photos/a.jpg
  offprint purge --prefix photos/2024/
  offprint purge --original photos/a.jpg`,
		RunE: s.run(func(cmd *cobra.Command, args []string) error {
			remove := s.api.Purge
			done := "Purged the derivatives of "
			if byPrefix {
				remove = s.api.PurgePrefix
				done = "Purged the derivatives below "
			} else if original {
				remove = s.api.Delete
				done = "Deleted the original and the derivatives of "
			}
			for _, path := range args {
				if err := remove(cmd.Context(), path); err != nil {
					return err
				}
				if err := s.showRemoval(map[string]string{"purged": path}, done+path+"\n"); err != nil {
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
