package config

import (
	"errors"
	"fmt"
	"os"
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
			errs = append(errs, Errorf(flag.Name, "%w", err))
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
	flag.Changed = true // A setting that was given is told from its default by this.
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
