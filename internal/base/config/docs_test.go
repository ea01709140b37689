package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/config"
)

func flagsOf(role config.Role) *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	new(config.Settings).Bind(flags, role)
	return flags
}

func TestTheManualListsEverySettingAsItIs(t *testing.T) {
	api, worker := flagsOf(config.RoleAPI), flagsOf(config.RoleWorker)
	var rows []string
	flagsOf(serve).VisitAll(func(flag *pflag.Flag) {
		readBy := "both"
		if api.Lookup(flag.Name) == nil {
			readBy = "worker"
		} else if worker.Lookup(flag.Name) == nil {
			readBy = "api"
		}
		value := strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(flag.DefValue)
		rows = append(rows, strings.ReplaceAll(fmt.Sprintf("| `--%s` | %s | `%s` | %s |", flag.Name, readBy, value, flag.Usage), "``", ""))
	})
	manual, err := os.ReadFile("../../../docs/settings.md")
	require.NoError(t, err)
	assert.ElementsMatch(t, rows, regexp.MustCompile("(?m)^\\| `--.*$").FindAllString(string(manual), -1))
}

func TestEverySettingThatIsMentionedExists(t *testing.T) {
	pages, err := filepath.Glob("../../../docs/*.md")
	require.NoError(t, err)
	for _, page := range append(pages, "../../../README.md", "../../../compose.yaml", "../../../Dockerfile") {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		for _, variable := range regexp.MustCompile(`\bOFFPRINT_[A-Z0-9_]+`).FindAllString(string(text), -1) {
			t.Setenv(variable, "")
		}
	}
	assert.Empty(t, config.UnknownVariables())
}
