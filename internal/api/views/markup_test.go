package views

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
)

func TestPictureOffersOneLadderBestFormatFirstAndEscaped(t *testing.T) {
	variant := func(url string, format argumentlist.Format, width, height int) client.Variant {
		config := argumentlist.Config{Width: width, Format: format}
		return client.Variant{State: client.Ready, URL: url, Format: format, Width: width, Height: height, Config: config}
	}
	srcsets, picture := markup(client.Manifest{Variants: []client.Variant{
		variant(`b"><&`, argumentlist.JPEG, 800, 533),
		variant("a", argumentlist.JPEG, 400, 267),
		variant("square", argumentlist.JPEG, 100, 100),
		variant("w", argumentlist.WebP, 400, 267),
		variant("v", argumentlist.AVIF, 400, 267),
		{State: client.Failed},
	}})
	assert.Equal(t, map[string]string{"jpg": `a 400w, b"><& 800w`, "webp": "w 400w", "avif": "v 400w"}, srcsets)
	const sizes = `sizes="(max-width: 800px) 100vw, 800px"`
	assert.Equal(t, `<picture>
  <source type="image/avif" srcset="v 400w" `+sizes+`>
  <source type="image/webp" srcset="w 400w" `+sizes+`>
  <img src="b&#34;&gt;&lt;&amp;" srcset="a 400w, b&#34;&gt;&lt;&amp; 800w" `+sizes+` width="800" height="533" alt="" decoding="async">
</picture>`, picture)
}
