// Package command turns flags and variables into settings, and errors into exit codes. It needs no cgo.
package command

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/base/version"
)

// New returns a command that reads and checks the settings of a role, and calls run with them.
func New(name, short string, role config.Role, run func(context.Context, config.Settings) error) *cobra.Command {
	var settings config.Settings
	cmd := &cobra.Command{
		Use:   name,
		Short: short,
		Args:  cobra.NoArgs,
		Long:  short + ".\n\nEach flag is also an environment variable: --data-dir is OFFPRINT_DATA_DIR.",
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := Load(cmd, &settings, role); err != nil {
				return err
			}
			return runWithTelemetry(cmd.Context(), name, settings, run)
		},
	}
	settings.Bind(cmd.Flags(), role)
	return cmd
}

func runWithTelemetry(ctx context.Context, name string, settings config.Settings, run func(context.Context, config.Settings) error) error {
	telemetry.StartLogs(settings.LogLevel, settings.LogFormat)
	for _, variable := range config.UnknownVariables() {
		slog.WarnContext(ctx, variable+" is no setting, and is ignored")
	}
	stopTraces, err := telemetry.StartTraces(ctx, settings.OTLPEndpoint, "offprint-"+name)
	if err != nil {
		return config.Errorf("otlp-endpoint", "%w", err)
	}
	defer stopTraces()

	err = run(ctx, settings)
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil // A signal asked the process to stop, which is no failure.
	}
	return err
}

// Load completes the settings that are bound to a command's flags from the environment, and checks them.
func Load(cmd *cobra.Command, settings *config.Settings, role config.Role) error {
	if err := config.FromEnvironment(cmd.LocalFlags()); err != nil {
		return Exit(ExitUsage, err)
	}
	if err := settings.Check(role); err != nil {
		return Exit(ExitUsage, err)
	}
	return nil
}

// The exit codes.
const (
	ExitFailed      = 1 // the work was tried, and failed
	ExitUsage       = 2 // a flag, setting or query is wrong
	ExitUnavailable = 3 // the server cannot be reached, or is overloaded
	ExitDenied      = 4 // the token is missing or wrong
	ExitNotFound    = 5
	exitInterrupted = 130
)

type exitError struct {
	error
	code int
}

func (e exitError) Unwrap() error { return e.error }

// Exit gives an error its exit code, unless it has one already.
func Exit(code int, err error) error {
	if err == nil {
		return nil
	}
	if _, hasCode := errors.AsType[exitError](err); hasCode {
		return err
	}
	return exitError{error: err, code: code}
}

// Main runs a command until it ends or a signal asks it to, and returns the exit code.
func Main(root *cobra.Command) int {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	root.Version = version.String()
	root.SilenceErrors = true
	root.SilenceUsage = true
	// Cobra does not mark its own errors. Any error before the work has started is a mistake in the command line.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintf(os.Stderr, "%s: %v\n", root.Name(), err)
	coded, hasCode := errors.AsType[exitError](err)
	switch {
	case !started:
		fmt.Fprintf(os.Stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		return ExitUsage
	case ctx.Err() != nil:
		return exitInterrupted
	case hasCode:
		return coded.code
	}
	return ExitFailed
}
