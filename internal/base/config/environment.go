package config

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// Variable returns the environment variable of a flag.
func Variable(flag string) string {
	return "OFFPRINT_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// Errorf returns an error that names a setting in both its spellings.
func Errorf(flag, format string, args ...any) error {
	return fmt.Errorf("%s (--%s): %w", Variable(flag), flag, fmt.Errorf(format, args...))
}

// FromEnvironment fills the flags that the command line left alone. NAME_FILE
// names a file that holds the value, as container secrets do.
func FromEnvironment(flags *pflag.FlagSet) error {
	var errs []error
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed || flag.Name == "help" || flag.Name == "version" {
			return
		}
		if err := setFromEnvironment(flag); err != nil {
			errs = append(errs, Errorf(flag.Name, "not a valid %s: %w", flag.Value.Type(), err))
		}
	})
	return errors.Join(errs...)
}

func setFromEnvironment(flag *pflag.Flag) error {
	value, err := Lookup(flag.Name)
	if err != nil {
		return err
	}
	if value == "" {
		return nil
	}
	return flag.Value.Set(value)
}

// Lookup returns a flag's value in the environment, or "".
func Lookup(flag string) (string, error) {
	variable := Variable(flag)
	value := os.Getenv(variable)
	file := trim(os.Getenv(variable + "_FILE"))
	if value == "" && file != "" {
		content, err := os.ReadFile(file) //nolint:gosec // The operator names the file.
		return trim(string(content)), err
	}
	return trim(value), nil
}

// trim drops what editors add to a settings file: a byte-order mark, and the CR of CRLF.
func trim(value string) string { return strings.TrimSpace(strings.TrimPrefix(value, "\ufeff")) }

// UnknownVariables returns the OFFPRINT_ variables that nothing reads, which are probably misspelt.
func UnknownVariables() (unknown []string) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	new(Settings).Bind(flags, RoleAPI|RoleWorker)
	for _, pair := range os.Environ() {
		variable, _, _ := strings.Cut(pair, "=")
		name, ours := strings.CutPrefix(trim(variable), "OFFPRINT_")
		if !ours {
			continue
		}
		flag := strings.ToLower(strings.ReplaceAll(strings.TrimSuffix(name, "_FILE"), "_", "-"))
		if flag == "server" {
			continue // The client commands read it.
		}
		hasStrayCharacters := trim(variable) != variable
		if hasStrayCharacters || flags.Lookup(flag) == nil {
			unknown = append(unknown, strconv.QuoteToASCII(variable))
		}
	}
	return unknown
}
