package command

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/plain"
	"github.com/offprint-dev/offprint/internal/base/suggest"
)

// Cobra's own errors have no types, so they are known by their words.
var (
	wrongCount     = regexp.MustCompile(`^(accepts|requires) .*arg\(s\)`)
	missingFlag    = regexp.MustCompile(`^required flag\(s\) "([\w-]+)" not set$`)
	exclusiveFlags = regexp.MustCompile(`none of the others can be; \[(.*)\] were all set$`)
	unknownCommand = regexp.MustCompile(`^unknown command "(.*)" for "[^"]*"$`)
)

// describeUsageError words a mistake in the command line.
func describeUsageError(cmd *cobra.Command, err error) string {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		return err.Error() + suggestFlag(cmd, unknown)
	}
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return fmt.Sprintf("--%s: %s", invalid.GetFlag().Name, plain.Message(invalid.Unwrap()))
	}
	message := err.Error()
	if wrongCount.MatchString(message) {
		_, wanted, _ := strings.Cut(cmd.Use, " ")
		return fmt.Sprintf("%s takes %s, but got %s", cmd.Name(), wanted, countArguments(cmd.Flags().NArg()))
	}
	if match := missingFlag.FindStringSubmatch(message); match != nil {
		return "--" + match[1] + " is required"
	}
	if match := exclusiveFlags.FindStringSubmatch(message); match != nil {
		return "--" + strings.ReplaceAll(match[1], " ", " and --") + " cannot be used together"
	}
	if match := unknownCommand.FindStringSubmatch(message); match != nil {
		return describeUnknownCommand(cmd, match[1])
	}
	return message
}

func countArguments(count int) string {
	if count == 0 {
		return "no argument"
	}
	return fmt.Sprintf("%d arguments; put quotes around one that holds spaces or wildcards", count)
}

func suggestFlag(cmd *cobra.Command, unknown *pflag.NotExistError) string {
	var known []string
	// A command's own flags come first, so that they win over the inherited ones.
	for _, flags := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
		flags.VisitAll(func(flag *pflag.Flag) { known = append(known, flag.Name) })
	}
	name := unknown.GetSpecifiedName()
	if afterOneDash := unknown.GetSpecifiedShortnames(); afterOneDash != "" {
		name, _, _ = strings.Cut(afterOneDash, "=")
	}
	if meant := config.ClosestFlag(name, known); meant != "" {
		return "; did you mean --" + meant + "?"
	}
	return ""
}

func describeUnknownCommand(cmd *cobra.Command, word string) string {
	if !cmd.HasSubCommands() {
		return fmt.Sprintf(`%s takes only flags, but got "%s"`, cmd.Name(), word)
	}
	var known []string
	for _, sub := range cmd.Commands() {
		known = append(known, sub.Name())
	}
	message := fmt.Sprintf(`unknown command "%s" for %q`, word, cmd.CommandPath())
	if meant := suggest.Closest(word, known); meant != "" {
		return message + "; did you mean " + meant + "?"
	}
	return message
}
