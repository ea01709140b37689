// Package cli is the offprint command: serve, and the client commands.
package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/command"
	"github.com/offprint-dev/offprint/internal/app/serve"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// Root returns the command with all its subcommands.
func Root() *cobra.Command {
	root := &cobra.Command{
		Use:   "offprint",
		Short: "Render every variant of an image once, and keep it in object storage",
		Long: `Offprint renders every variant of an image once, and keeps it in object storage.

Exit codes: 0 done, 1 the work failed, 2 a flag, setting or query is wrong,
3 the server is unreachable or overloaded, 4 access was refused, 5 not found.`,
		Example: `  offprint serve
  offprint upload photo.jpg --query 'w=400;800&format=avif;webp' --out variants`,
	}
	serve := command.New("serve", "Run the API and a worker, embedding whatever is not configured", config.RoleAPI|config.RoleWorker, serve.Serve)
	serve.Example = "  offprint serve\n  offprint serve --data-dir /var/lib/offprint --listen :8080 --api-token \"$TOKEN\" --public img"

	s := &session{}
	flags := root.PersistentFlags()
	flags.StringVar(&s.server, "server", "", "URL of the server (default $OFFPRINT_SERVER, or http://127.0.0.1:8080)")
	flags.StringVar(&s.token, "token", "", "API token (default $OFFPRINT_API_TOKEN)")
	flags.BoolVar(&s.json, "json", false, "print JSON, one document a line")
	root.AddCommand(serve, s.upload(), s.submit(), s.status(), s.expand(), s.sign(), s.preset(), s.backfill(), s.purge(), s.doctor())
	return root
}

// A session is what the client commands share.
type session struct {
	server, token string
	json          bool
	out           io.Writer
	api           *client.Client
}

// run wraps a command's work, and gives its error an exit code.
func (s *session) run(work func(cmd *cobra.Command, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		s.out, s.server = cmd.OutOrStdout(), cmp.Or(s.server, strings.TrimSpace(os.Getenv("OFFPRINT_SERVER")), "http://127.0.0.1:8080")
		token, err := config.Lookup("api-token")
		if err == nil {
			s.api, err = client.New(s.server, client.Options{Token: cmp.Or(s.token, token)})
		}
		if err != nil {
			return command.Exit(command.ExitUsage, err)
		}
		return s.explain(work(cmd, args))
	}
}

func (s *session) explain(err error) error {
	if problem, ok := errors.AsType[*client.Problem](err); ok {
		switch status := problem.Status; {
		case status == http.StatusUnauthorized:
			return command.Exit(command.ExitDenied, errors.New("the server wants its API token; pass --token, or set OFFPRINT_API_TOKEN"))
		case status == http.StatusForbidden:
			return command.Exit(command.ExitDenied, err)
		case status == http.StatusNotFound:
			return command.Exit(command.ExitNotFound, err)
		case status == http.StatusBadRequest:
			return command.Exit(command.ExitUsage, err)
		case status == http.StatusTooManyRequests || status >= http.StatusBadGateway:
			return command.Exit(command.ExitUnavailable, err)
		}
	}
	if unreachable, ok := errors.AsType[*url.Error](err); ok {
		return command.Exit(command.ExitUnavailable, fmt.Errorf("cannot reach %s (%w); start it with `offprint serve`, or pass --server", s.server, unreachable.Err))
	}
	switch {
	case fault.As(err) != nil:
		return command.Exit(command.ExitUsage, err)
	case errors.Is(err, os.ErrNotExist):
		return command.Exit(command.ExitNotFound, err)
	}
	return err
}

func usage(format string, args ...any) error { return fault.New(fault.InvalidValue, format, args...) }

// show prints a value as JSON if that was asked for, and otherwise as text.
func show[T any](s *session, value T, asText func(T) string) error {
	if s.json {
		encoder := json.NewEncoder(s.out)
		encoder.SetEscapeHTML(false)
		return encoder.Encode(value)
	}
	// A file's name must not be able to drive the terminal.
	_, err := io.WriteString(s.out, strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' {
			return '?'
		}
		return r
	}, asText(value)))
	return err
}

func dialectFlag(cmd *cobra.Command, target *string) {
	cmd.Flags().StringVar(target, "dialect", "", "imgix, riapi or iiif; the default is the native syntax")
	_ = cmd.RegisterFlagCompletionFunc("dialect", cobra.FixedCompletions([]string{"imgix", "riapi", "iiif"}, cobra.ShellCompDirectiveNoFileComp))
}
