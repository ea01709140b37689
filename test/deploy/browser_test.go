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

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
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
		chromedp.Env("LC_ALL=C.UTF-8"), // With no locale, Chromium cannot open a file whose name is not ASCII.
		chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), // The page must do without the internet.
	)
	ctx, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, stopBrowser := chromedp.NewContext(ctx)
	ctx, stopClock := context.WithTimeout(ctx, 8*time.Minute)
	t.Cleanup(func() {
		if t.Failed() {
			text, err := chromedp.Run(ctx, chromedp.Evaluate[string]("location.href + '\\n' + document.body.innerText"))
			t.Logf("the page shows (%v): %.2000s", err, text)
		}
		_ = chromedp.Cancel(ctx)
		stopClock()
		stopBrowser()
		stopAllocator()
	})
	return browser{t: t, ctx: ctx}
}

func (b browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	require.NoError(b.t, chromedp.Do(b.ctx, actions...))
}

// run evaluates a script, and does not wait for what it starts.
func (b browser) run(script string) {
	b.t.Helper()
	b.do(chromedp.Evaluate[chromedp.Void]("void (" + script + ")"))
}

func (b browser) holds(expression string) bool {
	b.t.Helper()
	return testenv.Must(chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+expression+")")))(b.t)
}

func (b browser) await(expression string) {
	b.t.Helper()
	testenv.Await(b.t, expression, func() bool { return b.holds(expression) })
}

// awaitText takes no hidden element, since a view keeps its old text while it is hidden.
func (b browser) awaitText(selector, text string) {
	b.t.Helper()
	found := fmt.Sprintf("document.querySelector(%q)", selector)
	b.await(fmt.Sprintf("%s?.checkVisibility() && %s.innerText.includes(%q)", found, found, text))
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

// clickAt clicks with the mouse, at shares of an element's width and height.
func (b browser) clickAt(selector string, x, y float64) {
	b.t.Helper()
	found := fmt.Sprintf("document.querySelector(%q)", selector)
	b.await(found + "?.getBoundingClientRect().height")
	b.run(found + ".scrollIntoView({ block: 'center' })")
	locate := fmt.Sprintf("((box) => [box.x + %g * box.width, box.y + %g * box.height])(%s.getBoundingClientRect())", x, y, found)
	point := testenv.Must(chromedp.Run(b.ctx, chromedp.Evaluate[[]float64](locate)))(b.t)
	b.do(chromedp.MouseClickXY(point[0], point[1]))
}

func (b browser) click(selector string) {
	b.t.Helper()
	b.clickAt(selector, 0.5, 0.5)
}

// awaitCount waits until a selector finds so many elements.
func (b browser) awaitCount(selector string, count int) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.querySelectorAll(%q).length === %d", selector, count))
}

// look requires that the page fits a wide and a narrow screen.
func (b browser) look(name string) {
	b.t.Helper()
	for _, screen := range [][2]int64{{360, 740}, {1200, 800}} {
		width := screen[0]
		b.do(chromedp.EmulateViewport(width, screen[1]))
		fits := b.holds("document.documentElement.scrollWidth <= document.documentElement.clientWidth")
		assert.True(b.t, fits, "%s is wider than %d px", name, width)
		if *screenshots != "" {
			picture := testenv.Must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))(b.t)
			write(b.t, filepath.Join(*screenshots, fmt.Sprintf("%s-%d.png", name, width)), picture)
		}
	}
}
