// Package cli is the offprint command.
package cli

import (
	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/internal/config"
	"github.com/offprint-dev/offprint/internal/embedded"
	"github.com/offprint-dev/offprint/internal/service"
)

// Root returns the command with all its subcommands.
func Root() *cobra.Command {
	root := &cobra.Command{Use: "offprint"}
	root.AddCommand(service.Command("serve", "Run", config.RoleAPI|config.RoleWorker, embedded.Serve))
	return root
}
