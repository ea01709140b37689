package deploy_test

import (
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// guideBlock returns the one code block of docs/guide.md in a language.
func guideBlock(t *testing.T, language string) string {
	t.Helper()
	blocks := regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```$").FindAllStringSubmatch(read(t, "../../docs/guide.md"), -1)
	require.Len(t, blocks, 1, language)
	return blocks[0][1]
}

// startGuideApp runs the guide's app on an address.
func startGuideApp(t *testing.T, s *server, address string) {
	t.Helper()
	_, port, err := net.SplitHostPort(address)
	require.NoError(t, err)
	code := guideBlock(t, "js")
	require.Contains(t, code, "listen(3000,")

	dir := newNodeProject(t)
	write(t, filepath.Join(dir, "app.mjs"), []byte(strings.Replace(code, "listen(3000,", "listen("+port+",", 1)))
	write(t, filepath.Join(dir, "index.html"), []byte(guideBlock(t, "html")))
	app := &stack.Process{
		Args:   []string{"sh", "-c", `cd "$0" && exec node app.mjs`, dir},
		Env:    []string{"OFFPRINT_SERVER=" + s.url, "OFFPRINT_API_TOKEN=token"},
		Log:    filepath.Join(dir, "app.log"),
		Health: "http://" + address,
	}
	t.Cleanup(func() { app.Stop(syscall.SIGTERM) })
	require.NoError(t, app.Run(t.Context()))
}

func TestGuideAppUploadsAcrossOrigins(t *testing.T) {
	address := stack.FreeAddress()
	s := serve(t, "token", "OFFPRINT_SIGNING_KEY=key", "OFFPRINT_CORS_ORIGINS=http://"+address)
	startGuideApp(t, s, address)
	b := openBrowser(t)
	upload := func(content []byte) {
		file := write(t, filepath.Join(t.TempDir(), "a.jpg"), content)
		b.do(chromedp.SetUploadFiles(chromedp.CSS("input"), []string{file}))
		b.click("button")
	}
	b.do(chromedp.Navigate("http://" + address))

	upload([]byte("no picture"))
	b.awaitText("output", "the file is not JPEG")
	upload(photo[:len(photo)/2])
	b.awaitText("output", "truncated")

	b.run("document.querySelector('progress').value = 0")
	upload(photo)
	b.await("document.querySelector('picture img')?.naturalWidth")
	assert.True(t, b.holds("document.querySelector('picture img').currentSrc.endsWith('.avif')"))
	assert.True(t, b.holds("document.querySelector('progress').value === 1"))

	// The entry for browsers and edge run-times signs with Web Crypto alone.
	want := testenv.Must(client.SignURL("key", "/img/é.jpg?w=1", time.Time{}))(t)
	b.run(`import("/offprint/index.js").then(async ({ signUrl }) => (window.signed = await signUrl("key", "/img/é.jpg?w=1")))`)
	b.await(fmt.Sprintf("window.signed === %q", want))

	// An abort reaches the XMLHttpRequest.
	b.run(`import("/offprint/index.js").then(({ uploadWithTicket }) => {
		const leaving = new AbortController();
		const options = { onProgress() {}, signal: leaving.signal };
		uploadWithTicket("/", new Blob(["a"]), options).catch((error) => (window.ended = error.name));
		leaving.abort();
	})`)
	b.await("window.ended === 'AbortError'")
}

func TestGuideSignsInPython(t *testing.T) {
	s := serve(t, "token", "OFFPRINT_SIGNING_KEY=clé")
	script := write(t, filepath.Join(t.TempDir(), "sign.py"), []byte(guideBlock(t, "python")))
	const path = `odd/100% é+"a", it's #1?.jpg`
	s.succeeds(s.upload(path, "w=10"))

	result := run(t, "", []string{"OFFPRINT_SERVER=" + s.url, "OFFPRINT_SIGNING_KEY=clé"}, "python3", script, path)
	require.Zero(t, result.code, result.stderr)
	url := strings.TrimSpace(result.stdout)
	image := get(t, url)
	require.Equal(t, http.StatusOK, image.status, image.body)
	assert.Equal(t, "image/webp", image.header.Get("Content-Type"))
	assert.Equal(t, http.StatusForbidden, get(t, strings.Replace(url, "w=200", "w=201", 1)).status)
}
