package deploy_test

import (
	"bytes"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// markupName would set window.broken if the console took it for markup.
const markupName = `<img src=x onerror="window.broken=1"> & é #1?.jpg`

// A console is a browser that shows a server's console.
type console struct {
	browser
	server *server
}

// TestConsole has a signing key, which closes /img/, so every picture must come by the token or by its content-hashed name.
// Its steps share one browser, and each builds on what the earlier ones stored.
func TestConsole(t *testing.T) {
	s := serve(t, "token", "OFFPRINT_SIGNING_KEY=key")
	c := console{browser: openBrowser(t), server: s}
	c.signIn()
	c.uploadOne()
	c.uploadSeveral()
	c.retryAJob()
	c.searchTheLibrary()
	c.compareAndFocus()
	c.purgeAndDelete()
	c.showAnSVG()
	c.saveAPreset()
	c.backfill()
	c.pageThroughTheLibrary()
}

func (c console) store(path string, content []byte) {
	c.t.Helper()
	testenv.Must(c.server.Upload(c.t.Context(), path, bytes.NewReader(content), ""))(c.t)
}

func (c console) variantCount(path string) int {
	c.t.Helper()
	return len(testenv.Must(c.server.Manifest(c.t.Context(), path))(c.t).Variants)
}

func (c console) choose(files map[string][]byte) {
	c.t.Helper()
	var paths []string
	for name, content := range files {
		paths = append(paths, write(c.t, filepath.Join(c.t.TempDir(), name), content))
	}
	c.do(chromedp.SetUploadFiles(chromedp.CSS("#file"), paths))
	c.await("document.activeElement.id === 'query' && !document.querySelector('#file-name').innerText.startsWith('Drop')")
}

// open follows a tab's link, and waits until the console has acted on it, since that resets the view's fields.
func (c console) open(view string) {
	c.t.Helper()
	c.run(fmt.Sprintf("window.arrived = location.hash === '#%s', addEventListener('hashchange', () => (window.arrived = true))", view))
	c.click(fmt.Sprintf("nav a[href='#%s']", view))
	c.await("window.arrived")
}

// openSource goes to an original's page by way of the library.
func (c console) openSource(path string) {
	c.t.Helper()
	c.open("library")
	c.typeIn("prefix", path+"\r")
	c.awaitCount(".tile", 1)
	c.awaitText(".tile", filepath.Base(path))
	c.run("location.hash = document.querySelector('.tile').hash") // A late answer may replace the tile under a mouse.
	c.awaitText("#source-path", path)
}

func (c console) requireNothingRan() {
	c.t.Helper()
	require.False(c.t, c.holds("window.broken || document.querySelector('img[onerror]')"))
}

func (c console) signIn() {
	c.do(chromedp.EmulateViewport(1200, 800), chromedp.Navigate(c.server.url+"/console/"))
	c.await("document.activeElement.id === 'token'")
	c.typeIn("token", "wrong\r")
	c.awaitText("#token-error", "refused")
	c.look("token")
	c.typeIn("token", "token\r")
	c.awaitText("#backlog", "batch: idle")
	c.awaitText("#library-empty", "no originals yet")
}

func (c console) uploadOne() {
	c.press("Upload")
	c.awaitText("#expansion", "6 variants")
	c.typeIn("query", "w=wide")
	c.awaitText("#expansion .error", "whole number")
	c.typeIn("folder", "photos")
	c.typeIn("query", "w=400;1200&format=webp;jpg&quality=auto")
	c.awaitText("#expansion", "4 variants")
	c.choose(map[string][]byte{"hills.jpg": testimage.JPEG(testimage.Landscape(1800, 1200, 3))})
	c.do(chromedp.KeyEvent(kb.Enter))
	c.awaitText("#uploads", "succeeded, 4 of 4")
	c.await("[...document.querySelectorAll('#upload-result img')].filter((image) => image.naturalWidth).length === 4")
	c.awaitText(".variant", "saves")
	c.awaitText("#upload-result pre", `<source type="image/webp"`)
	c.look("upload")
	c.press("Copy <picture>")
	c.await("getSelection().toString().startsWith('<picture>')")
}

func (c console) uploadSeveral() {
	// The bars go when their files are stored, so an observer keeps them.
	c.run(`window.bars = new Set(), new MutationObserver(() => document.querySelectorAll("progress").forEach((bar) => bars.add(bar)))
		.observe(document.body, { childList: true, subtree: true })`)
	c.typeIn("query", "w=200")
	c.choose(map[string][]byte{
		"dawn.jpg":  testimage.JPEG(testimage.Landscape(900, 600, 4)),
		"ridge.jpg": testimage.JPEG(testimage.Landscape(600, 900, 5)),
		"hills.jpg": photo,
		"notes.jpg": []byte("no picture"),
		markupName:  photo[:len(photo)/2],
	})
	c.do(chromedp.KeyEvent(kb.Enter))
	c.awaitCount("#uploads .succeeded", 3)
	c.awaitCount("#uploads .failed", 3)
	c.awaitText("#uploads", "truncated")
	c.awaitText("#uploads", "An original of this name exists")
	c.awaitText("#uploads", markupName)
	assert.True(c.t, c.holds("bars.size === 5 && [...bars].filter((bar) => bar.value === 1).length >= 3"))
	assert.Equal(c.t, 4, c.variantCount("photos/hills.jpg"), "an original is replaced only on request")
	c.look("uploads")
	c.requireNothingRan()
}

func (c console) retryAJob() {
	c.press("Jobs")
	c.awaitText("#job-list", markupName)
	c.look("jobs")
	failed := func() client.Job {
		return testenv.Must(c.server.Jobs(c.t.Context(), client.JobFilter{Source: "photos/" + markupName}))(c.t).Jobs[0]
	}
	ended := *failed().FinishedAt
	c.press("Retry")
	testenv.Await(c.t, "the job has run again", func() bool {
		job := failed()
		return job.Ended() && job.FinishedAt.After(ended)
	})
	c.awaitText("#view-job", "truncated")
	c.requireNothingRan()
}

func (c console) searchTheLibrary() {
	c.store("logos/quadrants.png", testimage.PNG(testimage.Quadrants(600, 200)))
	c.open("library")
	c.awaitCount(".tile", 5)
	c.awaitCount(".thumbnail img", 4)
	c.awaitText(".thumbnail .error", "truncated")
	c.awaitText("#library", markupName)
	c.look("library")
	c.requireNothingRan()

	c.typeIn("prefix", "nowhere")
	c.awaitText("#library-empty", "nowhere")
	c.typeIn("prefix", "photos/h")
	c.await("location.hash.endsWith('photos%2Fh')")
	c.awaitText(".tile", "hills.jpg")
	c.click(".tile")
	c.awaitText("#source-path", "photos/hills.jpg")
	c.run("history.back()")
	c.await("!document.getElementById('view-library').hidden && document.getElementById('prefix').value === 'photos/h'")
}

func (c console) compareAndFocus() {
	c.openSource("photos/hills.jpg")
	c.awaitText("#variant-caption", "1200×800")
	c.awaitText("#variant-caption", "score")
	assert.True(c.t, c.holds("document.querySelector('#layers .original').naturalWidth === 1800"), "the original's own file is shown")
	c.clickAt("#split", 0.25, 0.5)
	c.await("/ 7[4-7]%/.test(getComputedStyle(document.querySelector('#layers .original')).clipPath)")
	c.clickAt("#split", 0.5, 0.5)
	c.await("document.querySelector('#focus img')")
	c.awaitText("#backlog", "interactive: idle · batch: idle")
	c.look("source")

	// A crop that is larger than its source gets a warning.
	c.typeIn("compare-query", "w=3000&h=3000&format=jpg\r")
	c.awaitText("#comparison-notes .warning", "allowUpscale")
	c.typeIn("compare-query", "w=wide\r")
	c.awaitText("#comparison-notes .error", "whole number")

	// The right third of this picture is green above yellow, and the left third red above blue.
	c.openSource("logos/quadrants.png")
	c.awaitText("#variant-caption", "600×200")
	c.typeIn("compare-query", "w=200&format=png")
	c.clickAt("#focus", 0.9, 0.5)
	c.awaitText("#variant-caption", "200×200")
	c.awaitText("#focus-text", "focusX=0.9&focusY=0.5")
	c.await(bothSidesHave("green > red"))
	c.look("focus")
	c.do(chromedp.KeyEvent(strings.Repeat(kb.ArrowLeft, 16)))
	c.awaitText("#focus-text", "focusX=0.1&")
	c.awaitText("#source-variants", "focusX=0.1 ")
	c.await(bothSidesHave("red > green"))
}

// bothSidesHave returns an expression that tests a pixel near the top left of both of the slider's pictures.
func bothSidesHave(condition string) string {
	return `[...document.querySelectorAll("#layers img")].filter((image) => {
		const canvas = new OffscreenCanvas(20, 20).getContext("2d");
		canvas.drawImage(image, 0, 0);
		const [red, green] = canvas.getImageData(10, 10, 1, 1).data;
		return ` + condition + `;
	}).length === 2`
}

func (c console) purgeAndDelete() {
	const path = "logos/quadrants.png"
	c.click("#purge-source")
	c.awaitText("#confirm-title", path)
	c.do(chromedp.KeyEvent(kb.Escape))
	assert.NotZero(c.t, c.variantCount(path))
	c.click("#purge-source")
	c.click("#confirm-yes")
	c.awaitText("#notice", "Purged")
	assert.Zero(c.t, c.variantCount(path))

	c.click("#delete-source")
	c.look("confirm")
	c.click("#confirm-yes")
	c.awaitText("#library-empty", "logos/")
	assert.Equal(c.t, http.StatusNotFound, get(c.t, c.server.url+"/v1/sources/"+path, "Authorization", "Bearer token").status)

	c.typeIn("prefix", "photos/d\r")
	c.awaitCount(".thumbnail img", 1)
	c.click("#purge-prefix")
	c.click("#confirm-yes")
	c.awaitText("#notice", "photos/d")
	assert.Zero(c.t, c.variantCount("photos/dawn.jpg"))
	assert.NotZero(c.t, c.variantCount("photos/ridge.jpg"))
}

// showAnSVG requires that an original with a script gets no URL that a browser would open as a document.
func (c console) showAnSVG() {
	c.store("logos/script.svg", []byte(`<svg xmlns="http://www.w3.org/2000/svg" width="90" height="60">
		<script>top.broken = 1</script><rect width="90" height="60" fill="teal"/></svg>`))
	// The download's link is not followed, so that the test writes no file.
	c.run(`window.blobs = [], HTMLAnchorElement.prototype.click = function () { window.downloaded = this.download },
		URL.createObjectURL = ((create) => (blob) => (blobs.push(blob), create(blob)))(URL.createObjectURL)`)
	c.openSource("logos/script.svg")
	c.awaitText("#original-caption", "lossless render")
	c.click("#download-source")
	c.await("window.downloaded === 'script.svg'")
	assert.True(c.t, c.holds("blobs.length > 2 && blobs.every((blob) => blob.type === 'application/octet-stream')"))
	c.requireNothingRan()
}

func (c console) saveAPreset() {
	c.open("presets")
	c.awaitText("#preset-list", "no preset")
	c.typeIn("preset-name", "photos\t*.jpg\tw=0\r")
	c.awaitText("#error", "whole number")
	c.typeIn("preset-query", "w=100\r")
	c.awaitText("#preset-saved .warning", "*.jpg")
	c.typeIn("preset-match", "photos/**\r")
	c.awaitText("#preset-saved", "matches 4 originals")
	c.look("presets")
	presets := testenv.Must(c.server.Presets(c.t.Context()))(c.t)
	assert.Equal(c.t, []client.Preset{{Name: "photos", Match: "photos/**", Query: "w=100"}}, presets)
}

func (c console) backfill() {
	c.open("library")
	c.typeIn("prefix", "photos/\r")
	c.click("#backfill-prefix")
	c.awaitText("#no-backfill", "no backfill")
	c.press("Start")
	c.awaitText("#backfill-list", "ended, 1 failure")
	c.awaitText("#backfill-list", "4 scanned")
	c.press("Show failures")
	c.awaitText(".failures", markupName)
	c.awaitText(".failures", "truncated")
	c.look("backfills")
	c.requireNothingRan()
	variants := testenv.Must(c.server.Manifest(c.t.Context(), "photos/dawn.jpg"))(c.t).Variants
	assert.True(c.t, slices.ContainsFunc(variants, func(variant client.Variant) bool { return variant.Width == 100 }))
}

func (c console) pageThroughTheLibrary() {
	dot := testimage.PNG(testimage.Quadrants(2, 2))
	for i := range 61 {
		c.store(fmt.Sprintf("many/%02d.png", i), dot)
	}
	c.open("library")
	c.typeIn("prefix", "many/\r")
	c.await("location.hash.includes('many') && !document.getElementById('more-sources').disabled")
	c.awaitCount(".tile", 60)
	c.await("document.querySelector('.thumbnail img')")
	assert.Zero(c.t, c.variantCount("many/59.png"), "a thumbnail far below the screen is not rendered")
	c.click("#more-sources")
	c.awaitCount(".tile", 61)
	c.await("document.getElementById('more-sources').hidden")
}
