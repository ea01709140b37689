package deploy_test

import (
	"bytes"
	"fmt"
	"image/color"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func TestChromiumShowsEveryKindOfFile(t *testing.T) {
	s, b := serve(t, ""), openBrowser(t)
	b.do(chromedp.Navigate(s.url + "/healthz"))
	quadrants := testimage.Quadrants(301, 203)
	withHole := testimage.Paint(301, 203, func(x, y int) color.NRGBA {
		if x > 150 && y > 100 {
			return color.NRGBA{}
		}
		return quadrants.NRGBAAt(x, y)
	})
	const query = "format=jpg;webp;avif&quality=auto:60;auto:90"
	job := s.succeeds(s.Upload(t.Context(), "opaque.png", bytes.NewReader(testimage.PNG(quadrants)), query))
	variants := job.Variants
	variants = append(variants, s.succeeds(s.Upload(t.Context(), "hole.png", bytes.NewReader(testimage.PNG(withHole)), query)).Variants...)
	defaults := s.succeeds(s.Upload(t.Context(), "default.png", bytes.NewReader(testimage.PNG(withHole)), "format=avif;png;gif"))
	assert.Positive(t, job.Variants[0].Score)

	for i, variant := range append(variants, defaults.Variants...) {
		hasHole := i >= len(job.Variants) && variant.Format != "jpg"
		b.holds(fmt.Sprintf(`window.seen = null, window.picture = new Image(), picture.src = %q, picture.decode().then(() => {
			const context = new OffscreenCanvas(picture.width, picture.height).getContext("2d");
			context.drawImage(picture, 0, 0);
			const [red, corner] = [context.getImageData(70, 50, 1, 1).data, context.getImageData(230, 160, 1, 1).data];
			window.seen = {width: picture.width, red, alpha: corner[3]};
		}, () => window.seen = {})`, variant.URL))
		b.await("window.seen")
		red := testimage.Red
		isRed := fmt.Sprintf("[%d, %d, %d].every((want, i) => Math.abs(seen.red[i] - want) < 12)", red.R, red.G, red.B)
		assert.True(t, b.holds(fmt.Sprintf("seen.width === 301 && %s && (seen.alpha < 8) === %t", isRed, hasHole)), variant.URL)
	}
}
