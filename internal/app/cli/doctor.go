package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/offprint-dev/offprint/internal/app/command"
	"github.com/offprint-dev/offprint/internal/app/doctor"
	"github.com/offprint-dev/offprint/internal/base/config"
)

func (s *session) doctor() *cobra.Command {
	var settings config.Settings
	const role = config.RoleAPI | config.RoleWorker
	cmd := &cobra.Command{
		Use: "doctor", Short: "Check libvips, its formats and each service", Args: cobra.NoArgs,
		Long:    "Check libvips, its formats and each service, and say how to mend what is wrong.\n\nIt takes the settings of serve. With --server, it checks that running server too.",
		Example: "  offprint doctor\n  offprint doctor --server http://127.0.0.1:8080",
		RunE: s.run(func(cmd *cobra.Command, _ []string) error {
			if err := command.Load(cmd, &settings, role); err != nil {
				return err
			}
			findings := doctor.Examine(cmd.Context(), settings)
			if cmd.Flags().Changed("server") || os.Getenv("OFFPRINT_SERVER") != "" {
				findings = append(findings, doctor.Server(cmd.Context(), s.api))
			}
			var rows [][]string
			failed := 0
			for _, f := range findings {
				if f.OK {
					rows = append(rows, []string{"ok", f.Check, f.Detail})
					continue
				}
				rows, failed = append(rows, []string{"FAIL", f.Check, f.Detail}, []string{"", "", "To mend it, " + f.Remedy + "."}), failed+1
			}
			err := show(s, map[string][]doctor.Finding{"checks": findings}, func(map[string][]doctor.Finding) string { return table(rows) })
			if err == nil && failed > 0 {
				return fmt.Errorf("%d of %d checks failed", failed, len(findings))
			}
			return err
		}),
	}
	settings.Bind(cmd.Flags(), role)
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { flag.Hidden = true }) // serve's help lists them
	return cmd
}
