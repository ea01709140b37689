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
		Use:   "doctor",
		Short: "Check libvips, its formats and each service",
		Args:  cobra.NoArgs,
		Long: "Check libvips, its formats and each service, and say how to mend what is wrong.\n\n" +
			"It takes the settings of serve. With --server, it checks that running server too.",
		Example: "  offprint doctor\n  offprint doctor --server http://127.0.0.1:8080",
		RunE: s.run(func(cmd *cobra.Command, _ []string) error {
			if err := command.Load(cmd, &settings, role); err != nil {
				return err
			}
			for _, warning := range command.Warnings(cmd, &settings) {
				s.warn("%s", warning)
			}
			findings := doctor.Examine(cmd.Context(), settings)
			if cmd.Flags().Changed("server") || os.Getenv("OFFPRINT_SERVER") != "" {
				findings = append(findings, doctor.Server(cmd.Context(), s.api))
			}
			return s.showFindings(findings)
		}),
	}
	settings.Bind(cmd.Flags(), role)
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { flag.Hidden = true }) // serve's help lists them
	return cmd
}

// showFindings prints what the checks found, and returns an error if any of them failed.
func (s *session) showFindings(findings []doctor.Finding) error {
	var rows [][]string
	failed := 0
	for _, finding := range findings {
		if finding.OK {
			rows = append(rows, []string{"ok", finding.Check, finding.Detail})
			continue
		}
		failed++
		rows = append(rows, []string{"FAIL", finding.Check, finding.Detail})
		rows = append(rows, []string{"", "", "To mend it, " + finding.Remedy + "."})
	}
	if err := show(s, map[string][]doctor.Finding{"checks": findings}, table(rows)); err != nil {
		return err
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d checks failed", failed, len(findings))
	}
	return nil
}
