package cli

import (
	"regexp"

	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/dialect"
)

var schemeAndHost = regexp.MustCompile(`^https?://[^/?]*`)

func (s *session) expand() *cobra.Command {
	var dialectName string
	cmd := &cobra.Command{
		Use:               "expand URL",
		Short:             "List a URL's variants and their cache keys, without a server",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		Example:           `  offprint expand '/photos/a.jpg?w=400;800&format=avif;webp'`,
		RunE: s.run(func(_ *cobra.Command, args []string) error {
			defaults := config.Defaults()
			parser := dialect.NewParser(defaults.QueryLimits(), defaults.OutputLimits(), defaults.API.IIIFTileSize)
			wanted, err := parser.URL(dialectName, schemeAndHost.ReplaceAllString(args[0], ""))
			if err != nil {
				return err
			}
			expansion, err := wanted.Expansion(nil)
			if err != nil {
				return err
			}
			return show(s, expansion, describeExpansion(expansion))
		}),
	}
	dialectFlag(cmd, &dialectName)
	return cmd
}

func describeExpansion(expansion client.Expansion) string {
	var text string
	for _, variant := range expansion.Variants {
		text += variant.Key + "  " + variant.Config.String() + "\n"
	}
	for _, warning := range expansion.Warnings {
		text += "warning: " + warning + "\n"
	}
	return text
}
