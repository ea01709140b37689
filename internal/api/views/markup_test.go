package views

import (
	"regexp"
	"strconv"
	"strings"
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

// readyVariant is square, and has got fewer pixels than it asked for if its source was small.
func readyVariant(format argumentlist.Format, asked, got int) client.Variant {
	return client.Variant{
		State:  client.Ready,
		URL:    string(format) + strconv.Itoa(asked),
		Format: format,
		Width:  got,
		Height: got,
		Config: argumentlist.Config{Width: asked, Format: format},
	}
}

func TestDensitiesAreThoseThatTheVariantsHave(t *testing.T) {
	manifest := WithDensities(client.Manifest{Variants: []client.Variant{
		readyVariant(argumentlist.PNG, 50, 50),
		readyVariant(argumentlist.PNG, 33, 33),
		readyVariant(argumentlist.PNG, 99, 70),
		readyVariant(argumentlist.PNG, 132, 70),
	}}, 33)
	const srcset = "png33 1x, png50 1.5x, png99 2.12x"
	assert.Equal(t, map[string]string{"png": srcset}, manifest.Srcset)
	assert.Contains(t, manifest.Picture, `srcset="`+srcset+`" width="33" height="33"`)
	assert.Equal(t, "png200 2x", Srcset([]client.Variant{readyVariant(argumentlist.PNG, 200, 200)}, 100))
}

func TestPictureOffersNoStillBeforeAnAnimation(t *testing.T) {
	for formats, want := range map[string]string{
		"avif webp jpg":     "webp jpg",
		"avif webp gif jpg": "webp gif",
		"avif gif png":      "gif",
		"avif webp":         "webp",
		"avif jpg":          "avif jpg",
	} {
		manifest := client.Manifest{Source: client.Source{Frames: 3, Alpha: true}}
		for format := range strings.FieldsSeq(formats) {
			manifest.Variants = append(manifest.Variants, readyVariant(argumentlist.Format(format), 9, 9))
		}
		_, picture := markup(manifest)
		var offered []string
		for _, match := range regexp.MustCompile(`srcset="([a-z]+)`).FindAllStringSubmatch(picture, -1) {
			offered = append(offered, match[1])
		}
		assert.Equal(t, want, strings.Join(offered, " "), formats)
	}
}

func TestTheWholePictureWinsATieWithOnePage(t *testing.T) {
	whole, page := readyVariant(argumentlist.PNG, 9, 9), readyVariant(argumentlist.WebP, 9, 9)
	page.Config.Page = 1
	assert.Equal(t, []client.Variant{whole}, largestLadder([]client.Variant{page, whole}))
	assert.Equal(t, []client.Variant{whole}, largestLadder([]client.Variant{whole, page}))
}
