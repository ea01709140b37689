package release_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

// execute runs a command line such as "offprint preset set --help" in an empty folder.
func execute(t *testing.T, binaries, line string, env ...string) (output string, succeeded bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	words := strings.Fields(line)
	command := exec.CommandContext(ctx, filepath.Join(binaries, words[0]), words[1:]...)
	command.Dir = t.TempDir()
	command.Env = append(stack.CleanEnvironment(), env...)
	said, err := command.CombinedOutput()
	require.NotNil(t, command.ProcessState, "%s did not start: %v", line, err)
	return string(said), err == nil
}

var (
	commandList = regexp.MustCompile(`Available Commands:\n((?:  .*\n)+)`)
	flagInHelp  = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)(?: (\w+))?`)
)

// helpPages returns the help of every command, by its full name.
func helpPages(t *testing.T, binaries string) map[string]string {
	t.Helper()
	pages := map[string]string{}
	commands := []string{"api", "worker", "offprint"}
	for i := 0; i < len(commands); i++ {
		help, succeeded := execute(t, binaries, commands[i]+" --help")
		require.True(t, succeeded, help)
		pages[commands[i]] = help
		for _, list := range commandList.FindAllStringSubmatch(help, -1) {
			for line := range strings.Lines(list[1]) {
				commands = append(commands, commands[i]+" "+strings.Fields(line)[0])
			}
		}
	}
	return pages
}

// exampleValue returns something that a flag's parser takes.
func exampleValue(flag, kind string) string {
	switch {
	case kind == "duration":
		return "1s"
	case flag == "--trusted-proxies", flag == "--remote-networks":
		return "127.0.0.0/8"
	}
	return "1"
}

// flagsIn returns the flags of a help page as one might type them, such as --lease=1s and --json.
func flagsIn(help string) []string {
	var flags []string
	for _, match := range flagInHelp.FindAllStringSubmatch(help, -1) {
		short, long, kind := match[1], match[2], match[3]
		if long == "--help" {
			continue
		}
		value := ""
		if kind != "" {
			value = "=" + exampleValue(long, kind)
		}
		flags = append(flags, long+value)
		if short != "" {
			flags = append(flags, short+value)
		}
	}
	return flags
}

// describeCommands returns a line for each command, and one for each of its flags.
func describeCommands(t *testing.T, binaries string) []string {
	t.Helper()
	pages := helpPages(t, binaries)
	// Doctor takes the settings of serve, and hides them from its help.
	pages["offprint doctor"] += pages["offprint serve"]
	var lines []string
	for command, help := range pages {
		lines = append(lines, command)
		for _, flag := range flagsIn(help) {
			lines = append(lines, command+" "+flag)
		}
	}
	return lines
}

// accepts asks a command's parser, because a flag that the help leaves out may still work.
func accepts(t *testing.T, binaries, command string, flags ...string) bool {
	t.Helper()
	help, succeeded := execute(t, binaries, command+" --help "+strings.Join(flags, " "))
	// An unknown subcommand gets its parent's help.
	return succeeded && regexp.MustCompile(`(?m)^Usage:\n  `+regexp.QuoteMeta(command)+`\s`).MatchString(help)
}

func missingCommands(t *testing.T, binaries string, promised []string) []string {
	t.Helper()
	// Starting a binary is slow, so a command gets all its flags with values at once.
	withValues := map[string][]string{}
	for _, line := range promised {
		if command, flag, _ := strings.Cut(line, " -"); strings.Contains(flag, "=") {
			withValues[command] = append(withValues[command], "-"+flag)
		}
	}
	var found []string
	for command, flags := range withValues {
		if !accepts(t, binaries, command, flags...) {
			continue
		}
		found = append(found, command)
		for _, flag := range flags {
			found = append(found, command+" "+flag)
		}
	}
	// The rest go one by one. A switch must, since it would swallow the next flag if it had come to take a value.
	return slices.DeleteFunc(missing(promised, found), func(line string) bool {
		command, _, _ := strings.Cut(line, " -")
		return accepts(t, binaries, command, line[len(command):])
	})
}

func TestEveryCommandAndFlagIsStillThere(t *testing.T) {
	t.Parallel()
	eachBaseline(t, func(t *testing.T, baseline string) {
		assert.Empty(t, missingCommands(t, currentBinaries(t), readLines(t, baseline, "commands.txt")))
	})
}

func TestTheCommandGateCanFail(t *testing.T) {
	t.Parallel()
	kept := []string{"offprint preset set", "api --listen=1", "offprint status --json"}
	gone := []string{"offprint preset melt", "api --melt=1", "api --listen", "api --lease=soon"}
	assert.Equal(t, gone, missingCommands(t, currentBinaries(t), slices.Concat(kept, gone)))
}

// variablesOfService returns a line for each of the variables that a command reads, and one for its _FILE form.
// The command never gets to start: it reports all wrong settings together, and both runs give it some.
func variablesOfService(t *testing.T, binaries, command string, variables []string) []string {
	t.Helper()
	dir := t.TempDir()
	absentFile := func(variable string) string { return filepath.Join(dir, variable+".absent") }
	var files, values []string
	for _, variable := range variables {
		// Every client command reads the token first, and would stop at that one mistake.
		if variable != "OFFPRINT_API_TOKEN" || command != "offprint doctor" {
			files = append(files, variable+"_FILE="+absentFile(variable))
			values = append(values, variable+"=?")
		}
	}
	const wrongLease = "OFFPRINT_LEASE=?"
	withFiles, _ := execute(t, binaries, command, files...)
	withBoth, _ := execute(t, binaries, command, slices.Concat(files, values, []string{wrongLease})...)

	var lines []string
	for _, variable := range variables {
		if !strings.Contains(withFiles, absentFile(variable)) {
			continue
		}
		lines = append(lines, command+": "+variable+"_FILE")
		// A value wins over a file, so the complaint goes away only if the value was read.
		if !strings.Contains(withBoth, absentFile(variable)) {
			lines = append(lines, command+": "+variable)
		}
	}
	return lines
}

// describeVariables returns a line for each command and variable that it reads.
func describeVariables(t *testing.T, binaries string, variables []string) []string {
	t.Helper()
	var lines []string
	for _, command := range []string{"api", "worker", "offprint serve", "offprint doctor"} {
		lines = append(lines, variablesOfService(t, binaries, command, variables)...)
	}
	return lines
}

// variablesOfServe returns the names that serve's flags have as variables. No other command has more.
func variablesOfServe(t *testing.T, binaries string) []string {
	t.Helper()
	var variables []string
	help, succeeded := execute(t, binaries, "offprint serve --help")
	require.True(t, succeeded, help)
	for _, example := range flagsIn(help) {
		flag, _, _ := strings.Cut(example, "=")
		variables = append(variables, "OFFPRINT_"+strings.ToUpper(strings.ReplaceAll(strings.TrimLeft(flag, "-"), "-", "_")))
	}
	return variables
}

func missingVariables(t *testing.T, binaries string, promised []string) []string {
	t.Helper()
	var variables []string
	for _, line := range promised {
		_, variable, _ := strings.Cut(line, ": ")
		variables = append(variables, strings.TrimSuffix(variable, "_FILE"))
	}
	slices.Sort(variables)
	return missing(promised, describeVariables(t, binaries, slices.Compact(variables)))
}

func TestEveryVariableIsStillRead(t *testing.T) {
	t.Parallel()
	eachBaseline(t, func(t *testing.T, baseline string) {
		assert.Empty(t, missingVariables(t, currentBinaries(t), readLines(t, baseline, "variables.txt")))
	})
}

func TestTheVariableGateCanFail(t *testing.T) {
	t.Parallel()
	gone := []string{"api: OFFPRINT_MELT", "worker: OFFPRINT_MELT_FILE"}
	promised := slices.Concat(readLines(t, firstBaseline, "variables.txt"), gone)
	assert.Subset(t, missingVariables(t, currentBinaries(t), promised), gone)
}

// The client commands read their few variables by hand, so each is tried for its effect.
func TestTheClientCommandsStillReadTheirVariables(t *testing.T) {
	t.Parallel()
	built := currentBinaries(t)
	var authorization atomic.Value
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		authorization.Store(r.Header.Get("Authorization"))
		_, _ = w.Write([]byte(`{"presets":[]}`))
	}))
	defer server.Close()

	for suffix, value := range map[string]string{"": "secret", "_FILE": filepath.Join(t.TempDir(), "secret")} {
		if suffix == "_FILE" {
			writeFile(t, value, []byte("secret\n"))
		}
		authorization.Store("")
		output, _ := execute(t, built, "offprint preset list", "OFFPRINT_SERVER="+server.URL, "OFFPRINT_API_TOKEN"+suffix+"="+value)
		assert.Equal(t, "Bearer secret", authorization.Load(), output)

		for variable, url := range map[string]string{"OFFPRINT_SIGNING_KEY": "/img/a.jpg", "OFFPRINT_IMGIX_TOKEN": "/imgix/a.jpg"} {
			byFlag, succeeded := execute(t, built, "offprint sign --key secret "+url)
			require.True(t, succeeded, byFlag)
			byVariable, _ := execute(t, built, "offprint sign "+url, variable+suffix+"="+value)
			assert.Equal(t, byFlag, byVariable, variable+suffix)
		}
	}
}
