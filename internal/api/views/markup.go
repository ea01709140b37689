package views

import (
	"cmp"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/plan"
)

// Srcset lists ready variants by width, each width once.
func Srcset(variants []client.Variant) string {
	variants = slices.Clone(variants)
	slices.SortStableFunc(variants, byWidth)
	variants = slices.CompactFunc(variants, func(a, b client.Variant) bool { return a.Width == b.Width })
	var candidates []string
	for _, v := range variants {
		candidates = append(candidates, fmt.Sprintf("%s %dw", v.URL, v.Width))
	}
	return strings.Join(candidates, ", ")
}

func byWidth(a, b client.Variant) int { return cmp.Compare(a.Width, b.Width) }

// appearance is what tells two pictures of one source apart, size and encoding aside.
func appearance(config argumentlist.Config) argumentlist.Config {
	config.Width = 0
	config.Height = 0
	config.WidthShare = 0
	config.HeightShare = 0
	config.AllowUpscale = false
	config.Kernel = ""
	return plan.WithoutEncoding(config)
}

// sameShape compares aspect ratios, and allows for sides that were rounded to whole pixels.
func sameShape(a, b client.Variant) bool {
	difference := math.Abs(float64(a.Width*b.Height - b.Width*a.Height))
	longestSide := max(a.Width, a.Height, b.Width, b.Height)
	return difference <= float64(longestSide)
}

// largestLadder returns the largest group of ready variants that show one picture in several
// sizes and formats, since a browser takes a srcset's candidates to be interchangeable.
func largestLadder(variants []client.Variant) []client.Variant {
	var largest []client.Variant
	byAppearance := map[argumentlist.Config][][]client.Variant{}
	for _, variant := range variants {
		isImage := variant.Format != argumentlist.BlurHash && variant.Format != argumentlist.PDF
		if variant.State != client.Ready || !isImage {
			continue
		}
		key := appearance(variant.Config)
		ladders := byAppearance[key]
		at := slices.IndexFunc(ladders, func(ladder []client.Variant) bool { return sameShape(ladder[len(ladder)-1], variant) })
		if at < 0 {
			at = len(ladders)
			ladders = append(ladders, nil)
		}
		ladders[at] = append(ladders[at], variant)
		byAppearance[key] = ladders
		if len(ladders[at]) > len(largest) {
			largest = ladders[at]
		}
	}
	return largest
}

// webFormats stand best first. The last one that is there becomes the <img>.
var webFormats = []argumentlist.Format{argumentlist.AVIF, argumentlist.WebP, argumentlist.GIF, argumentlist.PNG, argumentlist.JPEG}

// markup returns a srcset for each format, and a <picture> element that offers them.
func markup(manifest client.Manifest) (srcsets map[string]string, picture string) {
	byFormat := map[argumentlist.Format][]client.Variant{}
	for _, variant := range largestLadder(manifest.Variants) {
		byFormat[variant.Format] = append(byFormat[variant.Format], variant)
	}
	srcsets = map[string]string{}
	for format, variants := range byFormat {
		srcsets[string(format)] = Srcset(variants)
	}
	fallback := fallbackFormat(manifest.Source, byFormat)
	if fallback == "" {
		return srcsets, ""
	}
	widest := slices.MaxFunc(byFormat[fallback], byWidth)
	return srcsets, pictureElement(srcsets, widest)
}

// fallbackFormat returns the format of the <img>, or "" if browsers can show none.
func fallbackFormat(source client.Source, byFormat map[argumentlist.Format][]client.Variant) argumentlist.Format {
	if source.Alpha && byFormat[argumentlist.PNG] != nil {
		return argumentlist.PNG
	}
	for _, format := range slices.Backward(webFormats) {
		if byFormat[format] != nil {
			return format
		}
	}
	return ""
}

func pictureElement(srcsets map[string]string, fallback client.Variant) string {
	attributes := func(format argumentlist.Format) string {
		srcset := html.EscapeString(srcsets[string(format)])
		return fmt.Sprintf(`srcset="%s" sizes="(max-width: %[2]dpx) 100vw, %[2]dpx"`, srcset, fallback.Width)
	}
	var element strings.Builder
	element.WriteString("<picture>\n")
	// Every browser reads GIF and PNG, so as a <source> they would only hide a smaller fallback.
	for _, format := range []argumentlist.Format{argumentlist.AVIF, argumentlist.WebP} {
		if format != fallback.Format && srcsets[string(format)] != "" {
			fmt.Fprintf(&element, "  <source type=\"%s\" %s>\n", format.MediaType(), attributes(format))
		}
	}
	fmt.Fprintf(&element, "  <img src=\"%s\" %s width=\"%d\" height=\"%d\" alt=\"\" decoding=\"async\">\n",
		html.EscapeString(fallback.URL), attributes(fallback.Format), fallback.Width, fallback.Height)
	element.WriteString("</picture>")
	return element.String()
}
