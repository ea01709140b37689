package deploy_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

const jsFolder = "../../js"

// offline keeps the tools from calling their makers or a registry.
var offline = []string{
	"REDOCLY_TELEMETRY=off",
	"REDOCLY_SUPPRESS_UPDATE_NOTICE=true",
	"npm_config_offline=true",
	"npm_config_update_notifier=false",
	"npm_config_audit=false",
}

// runTool requires a success, and returns what the tool printed.
func runTool(t *testing.T, dir string, env []string, args ...string) string {
	t.Helper()
	require.DirExists(t, filepath.Join(jsFolder, "node_modules"), "run make js/node_modules first")
	result := run(t, dir, append(env, offline...), args...)
	require.Zero(t, result.code, "%s\n%s%s", args, result.stdout, result.stderr)
	return result.stdout + result.stderr
}

// runNodeTests requires that the files hold tests, and that all pass.
func runNodeTests(t *testing.T, dir string, env []string, files ...string) {
	t.Helper()
	printed := runTool(t, dir, env, append([]string{"node", "--test", "--test-reporter=tap"}, files...)...)
	require.Regexp(t, `(?m)^# pass [1-9]`, printed)
}

// packTarball type-checks and packs the package, once for all tests.
var packTarball = sync.OnceValues(func() (string, error) {
	pack := exec.CommandContext(context.Background(), "npm", "pack", "--pack-destination", binaries)
	pack.Dir = jsFolder
	pack.Env = append(os.Environ(), offline...)
	if printed, err := pack.CombinedOutput(); err != nil {
		return "", fmt.Errorf("pack js/, after make js/node_modules: %w\n%s", err, printed)
	}
	tarballs, err := filepath.Glob(filepath.Join(binaries, "offprint-*.tgz"))
	if err != nil {
		return "", fmt.Errorf("find the tarball: %w", err)
	}
	return tarballs[0], nil
})

// newNodeProject returns a folder that has the package installed as a user gets it.
func newNodeProject(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	write(t, filepath.Join(dir, "package.json"), []byte(`{"private": true, "type": "module"}`))
	runTool(t, dir, nil, "npm", "install", testenv.Must(packTarball())(t))
	return dir
}

func TestJavaScriptLockFileNamesNoRegistry(t *testing.T) {
	assert.NotContains(t, read(t, filepath.Join(jsFolder, "package-lock.json")), `"resolved"`)
}

func TestJavaScriptTypesHaveEveryKeywordOfTheManual(t *testing.T) {
	types := read(t, filepath.Join(jsFolder, "src", "keywords.ts"))
	rows := regexp.MustCompile("(?m)^\\| `(\\w+)`").FindAllStringSubmatch(read(t, "../../docs/transforms.md"), -1)
	require.NotEmpty(t, rows)
	for _, row := range rows {
		declared := strings.Contains(types, "\n  "+row[1]+": ")
		assert.True(t, declared, "add %s to js/src/keywords.ts", row[1])
	}
}

func TestJavaScriptPackageWorksFromItsTarball(t *testing.T) {
	const webhookSecret = "whsec_YSBzZWNyZXQgZm9yIHRoZSB0ZXN0cyBhbG9uZQ=="
	receiver := stack.FreeAddress()
	s := serve(t, "token",
		"OFFPRINT_SIGNING_KEY=clé",
		"OFFPRINT_PUBLIC=presets",
		"OFFPRINT_WEBHOOK_URL=http://"+receiver,
		"OFFPRINT_WEBHOOK_SECRET="+webhookSecret,
	)
	_, port, err := net.SplitHostPort(receiver)
	require.NoError(t, err)
	settings := map[string]string{
		"server":        s.url,
		"token":         "token",
		"signingKey":    "clé",
		"webhookSecret": webhookSecret,
		"webhookPort":   port,
		"command":       filepath.Join(binaries, "offprint"),
	}

	dir := newNodeProject(t)
	installed := testenv.Must(filepath.Glob(filepath.Join(dir, "node_modules", "[^.]*")))(t)
	assert.Len(t, installed, 1, "the package has no dependency")
	require.NoError(t, os.CopyFS(dir, os.DirFS(filepath.Join(jsFolder, "test", "packed"))))
	write(t, filepath.Join(dir, "settings.json"), testenv.Must(json.Marshal(settings))(t))
	write(t, filepath.Join(dir, "photo.jpg"), photo)
	runNodeTests(t, dir, nil, testenv.Must(filepath.Glob(filepath.Join(dir, "*.test.js")))(t)...)
}

func TestJavaScriptToolsAcceptTheOpenAPIDocument(t *testing.T) {
	s := serve(t, "token")
	dir := t.TempDir()
	modules := testenv.Must(filepath.Abs(filepath.Join(jsFolder, "node_modules")))(t)
	document := write(t, filepath.Join(dir, "openapi.json"), []byte(get(t, s.url+"/openapi.json").body))

	t.Run("Redocly has no warning", func(t *testing.T) {
		redocly := filepath.Join(modules, ".bin", "redocly")
		printed := runTool(t, dir, nil, redocly, "lint", "--extends=recommended-strict", "--format=stylish", document)
		assert.NotContains(t, strings.ToLower(printed), "warning")
	})
	t.Run("a generated client works", func(t *testing.T) {
		require.NoError(t, os.Symlink(modules, filepath.Join(dir, "node_modules")))
		write(t, filepath.Join(dir, "photo.jpg"), photo)
		runNodeTests(t, jsFolder, []string{"SERVER=" + s.url, "TOKEN=token", "FOLDER=" + dir}, "test/generated-client.test.js")
	})
}
