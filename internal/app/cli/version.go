package cli

import (
	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/internal/base/version"
)

func (s *session) version() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print this program's version",
		Args:  cobra.NoArgs,
		// It makes no client, so that it works whatever the environment holds.
		RunE: func(cmd *cobra.Command, _ []string) error {
			s.out = cmd.OutOrStdout()
			return show(s, map[string]string{"version": version.String()}, "offprint version "+version.String()+"\n")
		},
	}
}
