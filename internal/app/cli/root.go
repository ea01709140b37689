// Package cli is the offprint command: serve, and the client commands.
package cli

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"strings"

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
	const bothRoles = config.RoleAPI | config.RoleWorker
	serveCommand := command.New("serve", "Run the API and a worker, embedding whatever is not configured", bothRoles, serve.Serve)
	serveCommand.Example = `  offprint serve
  offprint serve --data-dir /var/lib/offprint --listen :8080 --api-token "$TOKEN" --public img`

	s := &session{}
	flags := root.PersistentFlags()
	flags.StringVar(&s.server, "server", "", "URL of the server (default $OFFPRINT_SERVER, or http://127.0.0.1:8080)")
	flags.StringVar(&s.token, "token", "", "API token (default $OFFPRINT_API_TOKEN)")
	flags.BoolVar(&s.json, "json", false, "print JSON, one document a line")
	root.AddCommand(serveCommand, s.upload(), s.submit(), s.status(), s.expand(), s.sign(), s.preset(), s.backfill(), s.purge())
	root.AddCommand(s.doctor(), s.version())
	return root
}

// A session is what the client commands share.
type session struct {
	server string
	token  string
	json   bool
	out    io.Writer
	errOut io.Writer
	api    *client.Client

	removedNothing bool // set by removalWarner, for showRemoval
}

// run wraps a command's work, and gives its error an exit code.
func (s *session) run(work func(cmd *cobra.Command, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		s.out = cmd.OutOrStdout()
		s.errOut = cmd.ErrOrStderr()
		if cmd.Name() != "doctor" { // It reports every unknown variable itself.
			s.warnOfMisspeltVariables()
		}
		if err := s.makeClient(); err != nil {
			return command.Exit(command.ExitUsage, err)
		}
		return s.explain(work(cmd, args))
	}
}

// makeClient takes the server and the token from the flags, or else from the environment.
func (s *session) makeClient() error {
	s.server = cmp.Or(s.server, strings.TrimSpace(os.Getenv("OFFPRINT_SERVER")), "http://127.0.0.1:8080")
	token, err := config.Lookup("api-token")
	if err != nil {
		return config.Errorf("api-token", "%w", err)
	}
	s.token = cmp.Or(s.token, token)
	s.api, err = client.New(s.server, client.Options{Token: s.token, HTTPClient: &http.Client{Transport: removalWarner{session: s}}})
	return err
}

// usage returns an error for which the command exits with ExitUsage.
func usage(format string, args ...any) error { return fault.New(fault.InvalidValue, format, args...) }

// show prints a value as JSON if that was asked for, and otherwise the text that describes it.
func show[T any](s *session, value T, text string) error {
	if s.json {
		encoder := json.NewEncoder(s.out)
		encoder.SetEscapeHTML(false)
		return encoder.Encode(value)
	}
	_, err := io.WriteString(s.out, command.MaskControls(text))
	return err
}

func dialectFlag(cmd *cobra.Command, target *string) {
	cmd.Flags().StringVar(target, "dialect", "", "imgix, riapi or iiif; the default is the native syntax")
	completions := cobra.FixedCompletions([]string{"imgix", "riapi", "iiif"}, cobra.ShellCompDirectiveNoFileComp)
	_ = cmd.RegisterFlagCompletionFunc("dialect", completions)
}
