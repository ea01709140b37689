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
	var candidates []string
	for _, v := range slices.CompactFunc(variants, func(a, b client.Variant) bool { return a.Width == b.Width }) {
		candidates = append(candidates, fmt.Sprintf("%s %dw", v.URL, v.Width))
	}
	return strings.Join(candidates, ", ")
}

func byWidth(a, b client.Variant) int { return cmp.Compare(a.Width, b.Width) }

// look is what tells two pictures of one source apart, size and encoding aside.
func look(c argumentlist.Config) argumentlist.Config {
	c.Width, c.Height, c.WidthShare, c.HeightShare, c.AllowUpscale, c.Kernel = 0, 0, 0, 0, false, ""
	return plan.WithoutEncoding(c)
}

// sameShape allows for sides that were rounded to whole pixels.
func sameShape(a, b client.Variant) bool {
	return math.Abs(float64(a.Width*b.Height-b.Width*a.Height)) <= float64(max(a.Width, a.Height, b.Width, b.Height))
}

// ladder returns the largest group of ready variants that show one picture,
// since a browser takes a srcset's candidates to be interchangeable.
func ladder(variants []client.Variant) (largest []client.Variant) {
	groups := map[argumentlist.Config][][]client.Variant{}
	for _, v := range variants {
		if v.State != client.Ready || v.Format == argumentlist.BlurHash || v.Format == argumentlist.PDF {
			continue
		}
		alike := groups[look(v.Config)]
		at := slices.IndexFunc(alike, func(group []client.Variant) bool { return sameShape(group[len(group)-1], v) })
		if at < 0 {
			at, alike = len(alike), append(alike, nil)
		}
		alike[at] = append(alike[at], v)
		groups[look(v.Config)] = alike
		if len(alike[at]) > len(largest) {
			largest = alike[at]
		}
	}
	return largest
}

// webFormats stand best first. The last one that is there becomes the <img>.
var webFormats = []argumentlist.Format{argumentlist.AVIF, argumentlist.WebP, argumentlist.GIF, argumentlist.PNG, argumentlist.JPEG}

func markup(manifest client.Manifest) (srcsets map[string]string, picture string) {
	byFormat := map[argumentlist.Format][]client.Variant{}
	for _, v := range ladder(manifest.Variants) {
		byFormat[v.Format] = append(byFormat[v.Format], v)
	}
	srcsets = map[string]string{}
	for format, variants := range byFormat {
		srcsets[string(format)] = Srcset(variants)
	}
	offered := slices.DeleteFunc(slices.Clone(webFormats), func(format argumentlist.Format) bool { return byFormat[format] == nil })
	if len(offered) == 0 {
		return srcsets, ""
	}

	fallback := offered[len(offered)-1]
	if manifest.Source.Alpha && byFormat[argumentlist.PNG] != nil {
		fallback = argumentlist.PNG
	}
	widest := slices.MaxFunc(byFormat[fallback], byWidth)
	attributes := func(format argumentlist.Format) string {
		return fmt.Sprintf(`srcset="%s" sizes="(max-width: %[2]dpx) 100vw, %[2]dpx"`, html.EscapeString(srcsets[string(format)]), widest.Width)
	}
	picture = "<picture>\n"
	for _, format := range offered {
		// Every browser reads GIF and PNG, so as a <source> they would only hide a smaller fallback.
		if format != fallback && (format == argumentlist.AVIF || format == argumentlist.WebP) {
			picture += fmt.Sprintf("  <source type=\"%s\" %s>\n", format.MediaType(), attributes(format))
		}
	}
	return srcsets, picture + fmt.Sprintf("  <img src=\"%s\" %s width=\"%d\" height=\"%d\" alt=\"\" decoding=\"async\">\n</picture>",
		html.EscapeString(widest.URL), attributes(fallback), widest.Width, widest.Height)
}
