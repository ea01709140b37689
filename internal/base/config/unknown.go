package config

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/offprint-dev/offprint/internal/base/suggest"
)

// An UnknownVariable has Offprint's prefix, but nothing reads it.
type UnknownVariable struct {
	Name string
	// Meant is the variable that it is probably a misspelling of, or "".
	Meant string
}

func (u UnknownVariable) String() string {
	text := fmt.Sprintf("%+q is no setting, and is ignored", u.Name)
	if u.Meant == "" {
		return text
	}
	return text + "; did you mean " + u.Meant + "?"
}

// otherNames are what other programs call a setting.
var otherNames = map[string]string{
	"url": "server", "port": "listen", "host": "listen", "addr": "listen", "address": "listen", "bind": "listen",
	"api-key": "api-token", "db-url": "database-url", "postgres-url": "database-url", "workers": "concurrency",
	"bucket": "source-bucket", "s3-bucket": "source-bucket", "memory-limit": "memory-budget", "allowed-origins": "cors-origins",
}

// ClosestFlag returns the known flag that an unknown one was probably meant to be, or "".
func ClosestFlag(unknown string, known []string) string {
	unknown = strings.ToLower(strings.ReplaceAll(unknown, "_", "-"))
	if other := otherNames[unknown]; slices.Contains(known, other) {
		return other
	}
	return suggest.Closest(unknown, known)
}

// UnknownVariables looks through the environment.
func UnknownVariables() (unknown []UnknownVariable) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	new(Settings).Bind(flags, RoleAPI|RoleWorker)
	known := []string{"server"} // The client commands read it.
	flags.VisitAll(func(flag *pflag.Flag) { known = append(known, flag.Name) })

	for _, pair := range os.Environ() {
		variable, _, _ := strings.Cut(pair, "=")
		name, ours := strings.CutPrefix(strings.ToUpper(trim(variable)), "OFFPRINT_")
		if !ours {
			continue
		}
		name, namesFile := strings.CutSuffix(name, "_FILE")
		flag := ClosestFlag(name, known)
		if flag == "" {
			unknown = append(unknown, UnknownVariable{Name: variable})
			continue
		}
		meant := Variable(flag)
		if namesFile && flag != "server" {
			meant += "_FILE"
		}
		if meant != variable {
			unknown = append(unknown, UnknownVariable{Name: variable, Meant: meant})
		}
	}
	return unknown
}
