package views

import (
	"cmp"
	"fmt"
	"html"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/plan"
)

// Srcset lists ready variants by width, each width once. With a sideAt1x, it names their densities instead of their widths.
func Srcset(variants []client.Variant, sideAt1x int) string {
	return srcset(variants, widthAt1x(variants, sideAt1x))
}

// srcset names densities if it is given the width that the picture is shown at.
func srcset(variants []client.Variant, shownWidth float64) string {
	variants = slices.Clone(variants)
	slices.SortStableFunc(variants, byWidth)
	var candidates []string
	previous := ""
	for _, v := range variants {
		descriptor := fmt.Sprintf("%dw", v.Width)
		if shownWidth != 0 {
			descriptor = density(v.Width, shownWidth)
		}
		if descriptor != previous {
			candidates = append(candidates, v.URL+" "+descriptor)
		}
		previous = descriptor
	}
	return strings.Join(candidates, ", ")
}

// widthAt1x returns the width that variants of one size at several densities are shown at, and 0 for any others.
// It goes by the lowest density, since a higher one may have got fewer pixels than it asked for from a small source.
func widthAt1x(variants []client.Variant, sideAt1x int) float64 {
	if sideAt1x == 0 || len(variants) == 0 {
		return 0
	}
	askedSide := func(v client.Variant) int { return max(v.Config.Width, v.Config.Height, 1) }
	lowest := slices.MinFunc(variants, func(a, b client.Variant) int { return cmp.Compare(askedSide(a), askedSide(b)) })
	return float64(lowest.Width) * float64(sideAt1x) / float64(askedSide(lowest))
}

// density rounds to quarters where that is within the rounding of the sides to whole pixels, and otherwise to hundredths.
func density(width int, shownWidth float64) string {
	exact := float64(width) / shownWidth
	rounded := math.Round(exact*4) / 4
	if rounded == 0 || math.Abs(rounded*shownWidth-float64(width)) > (rounded+1)/2 {
		rounded = max(math.Round(exact*100), 1) / 100
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64) + "x"
}

func byWidth(a, b client.Variant) int { return cmp.Compare(a.Width, b.Width) }

// appearance is what tells two pictures of one source apart, size and encoding aside.
func appearance(config argumentlist.Config) argumentlist.Config {
	config.Width = 0
	config.Height = 0
	config.WidthShare = 0
	config.HeightShare = 0
	config.MaxWidth = 0
	config.MaxHeight = 0
	config.MinWidth = 0
	config.MinHeight = 0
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
		// A single page, such as the console's thumbnail, must not displace the whole picture in a tie.
		winsTie := len(ladders[at]) == len(largest) && variant.Config.Page == 0 && largest[0].Config.Page != 0
		if len(ladders[at]) > len(largest) || winsTie {
			largest = ladders[at]
		}
	}
	return largest
}

// webFormats stand best first. The last one that is there becomes the <img>.
var webFormats = []argumentlist.Format{argumentlist.AVIF, argumentlist.WebP, argumentlist.GIF, argumentlist.PNG, argumentlist.JPEG}

// WithDensities has a manifest's srcsets and picture name densities, if its variants were asked for with dpr.
func WithDensities(manifest client.Manifest, sideAt1x int) client.Manifest {
	if sideAt1x != 0 {
		manifest.Srcset, manifest.Picture = markupAt(manifest, sideAt1x)
	}
	return manifest
}

// markup returns a srcset for each format, and a <picture> element that offers them.
func markup(manifest client.Manifest) (srcsets map[string]string, picture string) {
	return markupAt(manifest, 0)
}

func markupAt(manifest client.Manifest, sideAt1x int) (srcsets map[string]string, picture string) {
	ladder := largestLadder(manifest.Variants)
	shownWidth := widthAt1x(ladder, sideAt1x)
	byFormat := map[argumentlist.Format][]client.Variant{}
	for _, variant := range ladder {
		byFormat[variant.Format] = append(byFormat[variant.Format], variant)
	}
	srcsets = map[string]string{}
	for format, variants := range byFormat {
		srcsets[string(format)] = srcset(variants, shownWidth)
	}

	hasMovingFormat := byFormat[argumentlist.WebP] != nil || byFormat[argumentlist.GIF] != nil
	moves := hasMovingFormat && manifest.Source.Frames > 1 && ladder[0].Config.Page == 0
	if moves {
		delete(byFormat, argumentlist.AVIF) // A browser takes the first source that it reads, and this one is a still.
	}
	fallback := fallbackFormat(manifest.Source, moves, byFormat)
	if fallback == "" {
		return srcsets, ""
	}
	element := pictureElement{srcsets: srcsets, fallback: slices.MaxFunc(byFormat[fallback], byWidth), shownWidth: shownWidth}
	// Every browser reads GIF and PNG, so as a <source> they would only hide a smaller fallback.
	for _, format := range []argumentlist.Format{argumentlist.AVIF, argumentlist.WebP} {
		if format != fallback && byFormat[format] != nil {
			element.sources = append(element.sources, format)
		}
	}
	return srcsets, element.String()
}

// fallbackFormat returns the format of the <img>, or "" if browsers can show none.
func fallbackFormat(source client.Source, moves bool, byFormat map[argumentlist.Format][]client.Variant) argumentlist.Format {
	if moves && byFormat[argumentlist.GIF] != nil {
		return argumentlist.GIF
	}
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

type pictureElement struct {
	srcsets    map[string]string
	sources    []argumentlist.Format
	fallback   client.Variant
	shownWidth float64 // 0 if the srcsets name widths
}

func (p pictureElement) String() string {
	width, height := p.fallback.Width, p.fallback.Height
	sizes := fmt.Sprintf(` sizes="(max-width: %[1]dpx) 100vw, %[1]dpx"`, width)
	if p.shownWidth != 0 {
		sizes = "" // A srcset of densities takes none.
		height = max(int(math.Round(float64(height)*p.shownWidth/float64(width))), 1)
		width = max(int(math.Round(p.shownWidth)), 1)
	}
	attributes := func(format argumentlist.Format) string {
		return `srcset="` + html.EscapeString(p.srcsets[string(format)]) + `"` + sizes
	}
	var element strings.Builder
	element.WriteString("<picture>\n")
	for _, format := range p.sources {
		fmt.Fprintf(&element, "  <source type=\"%s\" %s>\n", format.MediaType(), attributes(format))
	}
	fmt.Fprintf(&element, "  <img src=\"%s\" %s width=\"%d\" height=\"%d\" alt=\"\" decoding=\"async\">\n",
		html.EscapeString(p.fallback.URL), attributes(p.fallback.Format), width, height)
	element.WriteString("</picture>")
	return element.String()
}
