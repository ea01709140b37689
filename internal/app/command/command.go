// Package command turns flags and variables into settings, and errors into exit codes. It needs no cgo.
package command

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/plain"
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
			raiseHeapFloor()
			ctx := cmd.Context()
			telemetry.StartLogs(settings.LogLevel, settings.LogFormat)
			for _, warning := range slices.Concat(Warnings(cmd, &settings), ignoredFlags(cmd)) {
				slog.WarnContext(ctx, warning)
			}
			if role&config.RoleWorker != 0 {
				fitToLimits(ctx, &settings, role, cmd.Flags())
			}
			return runWithTraces(ctx, name, settings, run)
		},
	}
	settings.Bind(cmd.Flags(), role)
	return cmd
}

func runWithTraces(ctx context.Context, name string, settings config.Settings, run func(context.Context, config.Settings) error) error {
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

// Warnings returns the likely mistakes in the environment, and in settings that Load has accepted.
func Warnings(cmd *cobra.Command, settings *config.Settings) (warnings []string) {
	for _, unknown := range config.UnknownVariables() {
		warnings = append(warnings, unknown.String())
	}
	return append(warnings, settings.Warnings(cmd.LocalFlags())...)
}

// ignoredFlags finds the flags of the client commands, which serve inherits.
func ignoredFlags(cmd *cobra.Command) (warnings []string) {
	for flag, meant := range map[string]string{"token": "--api-token", "server": "--listen", "json": "--log-format json"} {
		if cmd.Flags().Changed(flag) {
			warnings = append(warnings, fmt.Sprintf("--%s is for the client commands, and is ignored; did you mean %s?", flag, meant))
		}
	}
	return warnings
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
	if !started {
		report(root, fmt.Sprintf("%s\nRun '%s --help' for usage.", describeUsageError(cmd, err), cmd.CommandPath()))
		return ExitUsage
	}
	if ctx.Err() != nil {
		report(root, describeInterruption(err))
		return exitInterrupted
	}
	report(root, plain.Message(err))
	if coded, hasCode := errors.AsType[exitError](err); hasCode {
		return coded.code
	}
	return ExitFailed
}

// Interruption is the error of a command that a signal has stopped. It says what goes on without the command.
type Interruption string

func (i Interruption) Error() string { return "interrupted; " + string(i) }

// describeInterruption leaves out any other error, which is only what the signal made of a call in progress.
func describeInterruption(err error) string {
	if interruption, ok := errors.AsType[Interruption](err); ok {
		return interruption.Error()
	}
	return "interrupted"
}

func report(root *cobra.Command, message string) {
	fmt.Fprintf(root.ErrOrStderr(), "%s: %s\n", root.Name(), MaskControls(message))
}

// MaskControls hides control characters other than line breaks and tabs, so that a file's name cannot drive the terminal.
func MaskControls(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return '?'
		}
		return r
	}, text)
}
