package deploy_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// recipeBlock returns the one code block of docs/internet.md that holds a marker.
// The replacements come in pairs, and each must apply, so that no real path or port is left in the block.
func recipeBlock(t *testing.T, marker string, replacements ...string) string {
	t.Helper()
	var found []string
	for _, match := range regexp.MustCompile("(?ms)^```\\w+\n(.*?)^```$").FindAllStringSubmatch(read(t, "../../docs/internet.md"), -1) {
		if strings.Contains(match[1], marker) {
			found = append(found, match[1])
		}
	}
	require.Len(t, found, 1, marker)
	for i := 0; i < len(replacements); i += 2 {
		require.Contains(t, found[0], replacements[i])
	}
	return strings.NewReplacer(replacements...).Replace(found[0])
}

// directive returns the values that a unit gives a key, joined by spaces.
func directive(unit, key string) string {
	var values []string
	for line := range strings.Lines(unit) {
		if value, found := strings.CutPrefix(line, key+"="); found {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return strings.Join(values, " ")
}

// openDir returns a folder that other users can enter, unlike t.TempDir. TestMain removes it.
func openDir(t *testing.T) string {
	dir := testenv.Must(os.MkdirTemp(binaries, "recipe-"))(t)
	require.NoError(t, os.Chmod(dir, 0o755))
	return dir
}

func TestTheRecipesUnitIsValid(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("systemd is Linux's")
	}
	t.Parallel()
	dir := t.TempDir()
	unit := recipeBlock(t, "[Service]", "/usr/local/bin", binaries)
	verified := run(t, dir, nil, "systemd-analyze", "verify", write(t, filepath.Join(dir, "offprint.service"), []byte(unit)))
	assert.Zero(t, verified.code, verified.stderr)
	// An unknown key or system call is only a remark, with exit code 0.
	assert.NotContains(t, verified.stdout+verified.stderr, "offprint.service")

	stopTimeout := testenv.Must(time.ParseDuration(directive(unit, "TimeoutStopSec") + "s"))(t)
	assert.Greater(t, stopTimeout, 2*config.Defaults().DrainTimeout)
}

// startUnit runs the unit's command with its environment file, as an ordinary user.
func startUnit(t *testing.T, dir, address string) *stack.Process {
	dataDir := filepath.Join(dir, "state")
	unit := recipeBlock(t, "[Service]",
		"/usr/local/bin", binaries,
		"/etc/offprint", filepath.Join(dir, "etc"),
		"/var/lib/offprint", dataDir,
		"127.0.0.1:8080", address)
	process := &stack.Process{
		Args:   strings.Fields(directive(unit, "ExecStart")),
		Env:    append(strings.Fields(read(t, directive(unit, "EnvironmentFile"))), "HOME="+dataDir),
		Dir:    "/",
		Log:    filepath.Join(dir, "serve.log"),
		Health: "http://" + address + "/readyz",
	}
	require.NoError(t, os.Mkdir(dataDir, 0o750))
	if os.Geteuid() == 0 {
		const nobody = 65534
		require.NoError(t, os.Chown(dataDir, nobody, nobody))
		setpriv := testenv.Must(exec.LookPath("setpriv"))(t)
		asNobody := []string{setpriv, "--reuid=65534", "--regid=65534", "--clear-groups", "--no-new-privs", "--pdeathsig=KILL"}
		process.Args = append(asNobody, process.Args...)
	}
	t.Cleanup(func() { process.Stop(syscall.SIGTERM) })
	require.NoError(t, process.Run(t.Context()))
	return process
}

func TestTheRecipeMakesAPublicSite(t *testing.T) {
	t.Parallel()
	dir, address := openDir(t), stack.FreeAddress()
	site := startNginx(t, address)
	local := []string{"/etc/offprint", filepath.Join(dir, "etc"), "https://images.example.com", site.url}
	shell := func(script string) string {
		env := []string{
			"PATH=" + binaries + ":" + os.Getenv("PATH"),
			"OFFPRINT_SERVER=http://" + address,
			"CURL_CA_BUNDLE=" + site.certificate,
			"no_proxy=*",
		}
		ended := run(t, dir, env, "sh", "-ec", script)
		require.Zero(t, ended.code, ended.stderr)
		return strings.TrimSpace(ended.stdout)
	}
	shell(recipeBlock(t, "OFFPRINT_PUBLIC=", local...))
	service := startUnit(t, dir, address)
	write(t, filepath.Join(dir, "photo.jpg"), photo)
	shell(recipeBlock(t, "offprint upload", local...))
	assert.Equal(t, "image/jpeg", http.DetectContentType([]byte(read(t, filepath.Join(dir, "small.jpg")))))

	page := recipeBlock(t, "<img", "https://images.example.com", "", "&amp;", "&")
	targets := regexp.MustCompile(`/img/[^" ]+`).FindAllString(page, -1)
	require.Len(t, targets, 3)
	for _, target := range targets {
		assert.Equal(t, http.StatusOK, site.get(target).status, target)
	}

	// Each kind of browser has one entry, however it spells its Accept.
	for _, visit := range []struct{ accept, mediaType, cache string }{
		{accept: "image/avif,image/webp,image/apng,*/*;q=0.8", mediaType: "image/avif", cache: "MISS"},
		{accept: "image/webp,image/avif,image/jxl,image/*;q=0.8", mediaType: "image/avif", cache: "HIT"},
		{accept: "image/webp,*/*", mediaType: "image/webp", cache: "MISS"},
		{accept: "image/avif;q=0, image/webp;q=0.9", mediaType: "image/webp", cache: "HIT"},
		{accept: "image/png,image/*", mediaType: "image/jpeg", cache: "HIT"},
	} {
		answered := site.get(targets[0], "Accept", visit.accept)
		assert.Equal(t, visit.mediaType, answered.header.Get("Content-Type"), visit.accept)
		assert.Equal(t, visit.cache, answered.header.Get("X-Cache"), visit.accept)
		assert.Equal(t, "Accept", answered.header.Get("Vary"))
	}

	for _, target := range []string{
		"/img/photos/photo.jpg",
		"/img/photos/photo.jpg?w=401",
		"/imgix/photos/photo.jpg",
		"/riapi/photos/photo.jpg",
		"/iiif/3/photos%2Fphoto.jpg/full/max/0/default.jpg",
	} {
		assert.Equal(t, http.StatusForbidden, site.get(target).status, target)
	}

	token := shell(". etc/env; echo $OFFPRINT_API_TOKEN")
	api := testenv.Must(client.New(site.url, client.Options{Token: token, HTTPClient: site.client, Attempts: 1}))(t)
	job := testenv.Must(api.Upload(t.Context(), "private/a b+é.jpg", strings.NewReader(string(photo)), "w=50"))(t)
	hashed := strings.TrimPrefix(testenv.Must(api.Wait(t.Context(), job.ID))(t).Variants[0].URL, site.url)
	assert.Equal(t, http.StatusOK, site.get(hashed, "Accept", "image/avif").status)
	assert.Equal(t, "HIT", site.get(hashed, "Accept", "image/webp").header.Get("X-Cache"))
	assert.Equal(t, http.StatusOK, site.get("/v1/jobs", "Authorization", "Bearer "+token).status)
	assert.Equal(t, http.StatusUnauthorized, site.get("/v1/jobs").status)

	signed := shell("set -a; . etc/env; offprint sign '/img/private/a b%2bé.jpg?w=60' --expires 1h")
	for range 2 {
		answered := site.get(signed)
		assert.Equal(t, http.StatusOK, answered.status)
		assert.Equal(t, "BYPASS", answered.header.Get("X-Cache"))
	}

	// KillMode=mixed signals the main process alone.
	children := service.Children()
	assert.Zero(t, service.Stop(syscall.SIGTERM))
	require.NotEmpty(t, children)
	for _, child := range children {
		assert.ErrorIs(t, syscall.Kill(child, 0), syscall.ESRCH)
	}
	assert.Contains(t, read(t, filepath.Join(dir, "state", "postgres", "log")), "database system is shut down")
}
