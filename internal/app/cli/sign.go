package cli

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/duration"
	"github.com/offprint-dev/offprint/internal/base/plain"
	"github.com/offprint-dev/offprint/internal/base/signing"
)

type signFlags struct {
	key       string
	imgixHost bool
	lifetime  time.Duration
}

func (s *session) sign() *cobra.Command {
	var flags signFlags
	cmd := &cobra.Command{
		Use:               "sign URL",
		Short:             "Sign a delivery URL, without a server",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		Long: "Sign a delivery URL, without a server.\n\n" +
			"A path under /imgix/ gets an imgix signature; any other gets that of /img/ and /riapi/.\n" +
			"If the server would refuse the URL, a warning on standard error says why.",
		Example: "  offprint sign '/img/photos/a.jpg?w=400' --expires 24h\n" +
			"  offprint sign --imgix 'https://images.example.com/photos/a.jpg?w=400'",
		RunE: s.run(func(_ *cobra.Command, args []string) error {
			signed, warnings, err := signURL(args[0], flags, time.Now())
			if err != nil {
				return err
			}
			for _, warning := range warnings {
				s.warn("%s", warning)
			}
			return show(s, map[string]string{"url": signed}, signed+"\n")
		}),
	}
	cmd.Flags().StringVar(&flags.key, "key", "", "the key (default: the first of $OFFPRINT_SIGNING_KEY, or $OFFPRINT_IMGIX_TOKEN)")
	cmd.Flags().BoolVar(&flags.imgixHost, "imgix", false, "sign for a host that has imgix mounted at its root")
	cmd.Flags().Var((*duration.Flag)(&flags.lifetime), "expires", "how long the URL works, such as 24h or 7d; by default, for ever")
	return cmd
}

// signURL returns the signed URL, and the reasons for which the server would refuse it.
func signURL(rawURL string, flags signFlags, now time.Time) (signed string, warnings []string, err error) {
	var expires time.Time
	if flags.lifetime != 0 {
		expires = now.Add(flags.lifetime)
	}
	prepared := signing.Prepare(rawURL, expires)
	setting := "signing-key"
	if flags.imgixHost || prepared.IsImgix() {
		setting = "imgix-token"
	}
	key := flags.key
	if key == "" {
		key, err = newestKey(setting)
		if err != nil {
			return "", nil, err
		}
	}

	refusals := []error{
		checkRoute(prepared, flags.imgixHost),
		checkExpiry(prepared, now),
		checkKey(key, setting),
	}
	for _, refusal := range refusals {
		if refusal != nil {
			warnings = append(warnings, plain.Message(refusal))
		}
	}
	if flags.imgixHost {
		return prepared.SignForImgixHost(key), warnings, nil
	}
	return prepared.Sign(key), warnings, nil
}

// newestKey returns the first of the keys that the environment gives for a setting.
func newestKey(setting string) (string, error) {
	keys, err := config.Lookup(setting)
	if err != nil {
		return "", config.Errorf(setting, "%w", err)
	}
	first, _, _ := strings.Cut(keys, ",")
	key := strings.TrimSpace(first)
	if key == "" {
		return "", usage("there is no key; pass --key, or set %s", config.Variable(setting))
	}
	return key, nil
}

// checkKey compares a key with those in the environment. With none there, any key may be the server's.
func checkKey(key, setting string) error {
	configured, err := config.Lookup(setting)
	if err != nil {
		return fmt.Errorf("the key was not compared with %s: %w", config.Variable(setting), err)
	}
	if configured == "" {
		return nil
	}
	keys := []string{configured} // There is only one imgix token, and a comma is part of it.
	if setting == "signing-key" {
		keys = strings.Split(configured, ",")
	}
	if slices.ContainsFunc(keys, func(known string) bool { return strings.TrimSpace(known) == key }) {
		return nil
	}
	return fmt.Errorf("the key is not one that %s names, so a server with that setting refuses the signature", config.Variable(setting))
}
