package cli

import (
	"cmp"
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

var origin = regexp.MustCompile(`^https?://[^/?]*`)

func (s *session) expand() *cobra.Command {
	var dialectName string
	cmd := &cobra.Command{
		Use: "expand URL", Short: "List a URL's variants and their cache keys, without a server", Args: cobra.ExactArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		Example: `  offprint expand '/photos/a.jpg?w=400;800&format=avif;webp'`,
		RunE: s.run(func(_ *cobra.Command, args []string) error {
			defaults := config.Defaults()
			parser := dialect.NewParser(defaults.QueryLimits(), defaults.OutputLimits(), defaults.API.IIIFTileSize)
			wanted, err := parser.URL(dialectName, origin.ReplaceAllString(args[0], ""))
			if err != nil {
				return err
			}
			expansion, err := wanted.Expansion(nil)
			return cmp.Or(err, show(s, expansion, func(expansion client.Expansion) (text string) {
				for _, v := range expansion.Variants {
					text += v.Key + "  " + v.Config.String() + "\n"
				}
				for _, warning := range expansion.Warnings {
					text += "warning: " + warning + "\n"
				}
				return text
			}))
		}),
	}
	dialectFlag(cmd, &dialectName)
	return cmd
}

func (s *session) sign() *cobra.Command {
	var key string
	var forImgix bool
	var lifetime time.Duration
	cmd := &cobra.Command{
		Use: "sign URL", Short: "Sign a delivery URL, without a server", Args: cobra.ExactArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		Long:    "Sign a delivery URL, without a server.\n\nA path under /imgix/ gets an imgix signature; any other gets that of /img/ and /riapi/.",
		Example: "  offprint sign '/img/photos/a.jpg?w=400' --expires 24h\n  offprint sign --imgix 'https://images.example.com/photos/a.jpg?w=400'",
		RunE: s.run(func(_ *cobra.Command, args []string) error {
			host := origin.FindString(args[0])
			target, _ := signing.Split(asSent("/" + strings.TrimPrefix(args[0][len(host):], "/")))
			if lifetime != 0 {
				target = signing.Append(target, "expires="+strconv.FormatInt(time.Now().Add(lifetime).Unix(), 10))
			}
			setting, signature := "signing-key", signing.Signature
			covered := target
			if forImgix || strings.HasPrefix(target, "/imgix/") {
				setting, signature = "imgix-token", imgix.Signature
				if !forImgix {
					covered = strings.TrimPrefix(target, "/imgix")
				}
			}
			configured, err := config.Lookup(setting)
			newest, _, _ := strings.Cut(configured, ",")
			if key = cmp.Or(key, strings.TrimSpace(newest)); key == "" {
				return cmp.Or(err, usage("there is no key; pass --key, or set %s", config.Variable(setting)))
			}
			signed := map[string]string{"url": host + signing.Append(target, "s="+signature(key, covered))}
			return show(s, signed, func(signed map[string]string) string { return signed["url"] + "\n" })
		}),
	}
	cmd.Flags().StringVar(&key, "key", "", "the key (default: the first of $OFFPRINT_SIGNING_KEY, or $OFFPRINT_IMGIX_TOKEN)")
	cmd.Flags().BoolVar(&forImgix, "imgix", false, "sign for a host that has imgix mounted at its root")
	cmd.Flags().DurationVar(&lifetime, "expires", 0, "how long the URL works, such as 24h; by default, for ever")
	return cmd
}

var escapedByClients = regexp.MustCompile("[^!-~]|[\"'<>`{}|^#\\\\]")

// asSent escapes what a browser would, since the signature covers the bytes that arrive.
func asSent(target string) string {
	return escapedByClients.ReplaceAllStringFunc(strings.TrimSuffix(target, "?"), url.PathEscape)
}
