package cli

import (
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/imgix"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/signing"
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

func (s *session) sign() *cobra.Command {
	var key string
	var forImgix bool
	var lifetime time.Duration
	cmd := &cobra.Command{
		Use:               "sign URL",
		Short:             "Sign a delivery URL, without a server",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		Long: "Sign a delivery URL, without a server.\n\n" +
			"A path under /imgix/ gets an imgix signature; any other gets that of /img/ and /riapi/.",
		Example: "  offprint sign '/img/photos/a.jpg?w=400' --expires 24h\n" +
			"  offprint sign --imgix 'https://images.example.com/photos/a.jpg?w=400'",
		RunE: s.run(func(_ *cobra.Command, args []string) error {
			host := schemeAndHost.FindString(args[0])
			pathAndQuery := "/" + strings.TrimPrefix(args[0][len(host):], "/")
			target, _ := signing.Split(asSent(pathAndQuery)) // drops an earlier signature
			if lifetime != 0 {
				target = signing.Append(target, "expires="+strconv.FormatInt(time.Now().Add(lifetime).Unix(), 10))
			}
			setting := "signing-key"
			signature := signing.Signature
			covered := target
			if forImgix || strings.HasPrefix(target, "/imgix/") {
				setting = "imgix-token"
				signature = imgix.Signature
				if !forImgix {
					covered = strings.TrimPrefix(target, "/imgix")
				}
			}
			if key == "" {
				configured, err := newestKey(setting)
				if err != nil {
					return err
				}
				key = configured
			}
			signed := host + signing.Append(target, "s="+signature(key, covered))
			return show(s, map[string]string{"url": signed}, signed+"\n")
		}),
	}
	cmd.Flags().StringVar(&key, "key", "", "the key (default: the first of $OFFPRINT_SIGNING_KEY, or $OFFPRINT_IMGIX_TOKEN)")
	cmd.Flags().BoolVar(&forImgix, "imgix", false, "sign for a host that has imgix mounted at its root")
	cmd.Flags().DurationVar(&lifetime, "expires", 0, "how long the URL works, such as 24h; by default, for ever")
	return cmd
}

// newestKey returns the first of the keys that the environment gives for a setting.
func newestKey(setting string) (string, error) {
	keys, err := config.Lookup(setting)
	if err != nil {
		return "", err
	}
	first, _, _ := strings.Cut(keys, ",")
	key := strings.TrimSpace(first)
	if key == "" {
		return "", usage("there is no key; pass --key, or set %s", config.Variable(setting))
	}
	return key, nil
}

var escapedByClients = regexp.MustCompile("[^!-~]|[\"'<>`{}|^#\\\\]")

// asSent escapes what a browser would, since the signature covers the bytes that arrive.
func asSent(target string) string {
	return escapedByClients.ReplaceAllStringFunc(strings.TrimSuffix(target, "?"), url.PathEscape)
}
