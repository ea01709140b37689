package deploy_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

var screenshots = flag.String("screenshots", "", "folder for pictures of the console")

type browser struct {
	t   *testing.T
	ctx context.Context
}

func openBrowser(t *testing.T) browser {
	options := append(
		chromedp.DefaultExecAllocatorOptions[:],
		chromedp.DisableGPU,
		chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag(
			"disable-quic",
			true,
		),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	) // the page must do without the internet
	ctx, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, stopBrowser := chromedp.NewContext(ctx)
	ctx, stopClock := context.WithTimeout(ctx, 4*time.Minute)
	t.Cleanup(func() {
		_ = chromedp.Cancel(ctx)
		stopClock()
		stopBrowser()
		stopAllocator()
	})
	return browser{t, ctx}
}

func (b browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	require.NoError(b.t, chromedp.Do(b.ctx, actions...))
}

func (b browser) holds(expression string) bool {
	b.t.Helper()
	return testenv.Must(chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+expression+")")))(b.t)
}

func (b browser) await(expression string) {
	b.t.Helper()
	testenv.Await(b.t, expression, func() bool { return b.holds(expression) })
}

func (b browser) awaitText(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.querySelector(%q)?.innerText.includes(%q)", selector, text))
}

// typeIn replaces a field's text by keyboard.
func (b browser) typeIn(id, keys string) {
	b.t.Helper()
	b.do(
		chromedp.Evaluate[chromedp.Void](fmt.Sprintf("document.getElementById(%q).focus(), document.activeElement.select()", id)),
		chromedp.KeyEvent(keys),
	)
}

// press reaches a button or a link by Tab alone.
func (b browser) press(label string) {
	b.t.Helper()
	testenv.Await(b.t, "Tab reaches "+label, func() bool {
		b.do(chromedp.KeyEvent(kb.Tab))
		return b.holds(fmt.Sprintf("document.activeElement.textContent === %q", label))
	})
	b.do(chromedp.KeyEvent(kb.Enter))
}

// look requires that the page fits a wide and a narrow screen.
func (b browser) look(name string) {
	b.t.Helper()
	for _, screen := range [][2]int64{{360, 1500}, {1200, 700}} {
		width := screen[0]
		b.do(chromedp.EmulateViewport(width, screen[1]))
		assert.True(b.t, b.holds("document.documentElement.scrollWidth <= innerWidth"), "%s is wider than %d px", name, width)
		if *screenshots != "" {
			picture := testenv.Must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))(b.t)
			write(b.t, filepath.Join(*screenshots, fmt.Sprintf("%s-%d.png", name, width)), picture)
		}
	}
}

func TestConsole(t *testing.T) {
	s, b, dir := serve(t, "token"), openBrowser(t), t.TempDir()
	choose := func(name string, content []byte) {
		b.do(chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{write(t, filepath.Join(dir, name), content)}))
		b.awaitText("#file-name", name)
	}
	b.do(chromedp.EmulateViewport(1200, 700), chromedp.Navigate(s.url+"/console/"))
	b.await("document.activeElement.id === 'token'")
	b.typeIn("token", "wrong\r")
	b.awaitText("#token-error", "refused")
	b.look("token")
	b.typeIn("token", "token\r")
	b.awaitText("#backlog", "batch: 0 queued")

	b.typeIn("query", "w=wide")
	b.awaitText("#expansion .error", "whole number")
	b.typeIn("query", "w=400;800&format=avif;webp;jpg")
	b.awaitText("#expansion", "6 variants")
	choose("hills.jpg", testimage.JPEG(testimage.Landscape(2400, 1600, 3)))
	b.do(chromedp.KeyEvent(kb.Enter))
	b.await("[...document.images].filter((image) => image.naturalWidth).length === 6")
	b.awaitText(".variant", "saves")
	b.awaitText("pre", `<source type="image/avif"`)
	b.look("render")
	b.press("Copy <picture>")
	b.await("getSelection().toString().startsWith('<picture>')")

	const markup = `<img src=x onerror="window.broken=1"> & é.jpg`
	choose(markup, photo[:len(photo)/2])
	b.do(chromedp.KeyEvent(kb.Enter))
	b.awaitText(".variant .error", "truncated")
	b.awaitText("#render-result h2", markup)
	b.look("failure")

	b.press("Jobs")
	b.awaitText("#job-list", markup)
	b.look("jobs")
	failed := func() client.Job {
		return testenv.Must(s.Jobs(t.Context(), client.JobFilter{Source: "console/" + markup}))(t).Jobs[0]
	}
	ended := *failed().FinishedAt
	b.press("Retry")
	testenv.Await(t, "the job has run again", func() bool { job := failed(); return job.Ended() && job.FinishedAt.After(ended) })
	b.awaitText("#view-job", "truncated")
	assert.False(t, b.holds("window.broken || document.querySelector('img[onerror]')"))

	b.press("Presets")
	b.awaitText("#preset-list", "no preset")
	b.typeIn("preset-name", "photos\tphotos/**\tw=0\r")
	b.awaitText("#error", "whole number")
	b.typeIn("preset-query", "w=400\r")
	b.awaitText("#preset-list", "w=400")
	b.look("presets")
	assert.Equal(t, []client.Preset{{Name: "photos", Match: "photos/**", Query: "w=400"}}, testenv.Must(s.Presets(t.Context()))(t))
}
