package svg

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// These begin the warnings. Each is followed by a list.
const (
	notDrawn     = "the SVG is drawn without: "
	notExact     = "the SVG may differ from a browser's drawing in: "
	notLoaded    = "the SVG refers to other files, which are not loaded: "
	notInstalled = "the SVG names fonts that are not installed, so others stand in: "
)

// warnings holds a short list for each kind, so that a file cannot flood a header.
type warnings struct{ lists map[string][]string }

func (w *warnings) add(kind, item string) {
	longest := 3
	if kind == notDrawn || kind == notExact { // These are our own words, and there are only so many.
		longest = 12
	}
	list := w.lists[kind]
	if len(list) > longest || slices.Contains(list, item) {
		return
	}
	if len(list) == longest {
		item = "and more"
	}
	if w.lists == nil {
		w.lists = map[string][]string{}
	}
	w.lists[kind] = append(list, item)
}

// Warnings says what will be missing from the picture, each in one line of ASCII.
func (d *Document) Warnings() []string {
	var lines []string
	for _, kind := range []string{notDrawn, notExact, notLoaded, notInstalled} {
		if list := d.warnings.lists[kind]; len(list) > 0 {
			lines = append(lines, kind+strings.Join(list, ", "))
		}
	}
	return lines
}

// warnOfReference leaves out the query, which may be a signature.
func (d *Document) warnOfReference(target string) {
	target, _, _ = strings.Cut(target, "?")
	d.warnings.add(notLoaded, Quote(target))
}

var lackingElements = map[string]string{
	"script": "scripts", "foreignObject": "foreignObject", "textPath": "text on a path", "flowRoot": "flowed text",
	"animate": "animation", "animateTransform": "animation", "animateMotion": "animation", "animateColor": "animation", "set": "animation",
	"font": "fonts of its own", "meshgradient": "mesh gradients", "hatch": "hatches", "video": "video",
}

// lackingProperties are those that librsvg ignores, with the values that ask for nothing.
var lackingProperties = map[string][]string{
	"textLength":         {},
	"dominant-baseline":  {"auto", "alphabetic"},
	"alignment-baseline": {"auto", "baseline", "alphabetic"},
	"word-spacing":       {"normal", "0", "0px"},
	"transform-origin":   {"0 0", "0px 0px"},
	"vector-effect":      {"none"},
	"text-shadow":        {"none"},
	"text-transform":     {"none"},
	"backdrop-filter":    {"none"},
	"background-image":   {"none"},
}

var (
	lackingFunction = regexp.MustCompile(`^(?:oklch|oklab|lch|lab|color|color-mix|calc|` +
		`circle|ellipse|inset|polygon|path|linear-gradient|radial-gradient)\(`)
	fontSize        = regexp.MustCompile(`^.*?[\d.]+(?:[a-z]+|%)(?:\s*/\s*\S+)?\s+`)
	genericFamilies = []string{"serif", "sans-serif", "sans", "monospace", "system-ui", "inherit", "initial", ""}
)

func (d *Document) surveyProperty(name, value string) {
	const hasVectorEffect = 258
	if name == "vector-effect" && d.renderer.Release >= hasVectorEffect {
		return
	}
	if harmless, lacking := lackingProperties[name]; lacking && value != "inherit" && !slices.Contains(harmless, value) {
		d.warnings.add(notDrawn, name)
	}
	if function := lackingFunction.FindString(value); function != "" {
		d.warnings.add(notDrawn, "CSS "+function+")")
	}
	if name == "writing-mode" && (strings.HasPrefix(value, "tb") || strings.HasPrefix(value, "vertical")) {
		d.warnings.add(notExact, "vertical text")
	}
	if name == "onload" {
		d.warnings.add(notDrawn, "scripts")
	}
}

// survey looks for the elements, fonts and characters that will not be drawn as a browser draws them.
func (d *Document) survey() {
	checked := map[string]bool{}
	var text strings.Builder
	seen := map[rune]bool{}
	for _, element := range d.elements {
		if element.name.Space != "" && element.name.Space != d.root.name.Space {
			continue // This is an editor's own.
		}
		if element.get("systemLanguage") != "" {
			continue // This is for readers of another language.
		}
		d.surveyElement(element)
		if element.name.Local != "text" && element.name.Local != "tspan" {
			continue
		}
		content := strings.TrimSpace(element.content())
		if families := element.families(); content != "" && !checked[families] {
			checked[families] = true
			d.surveyFamilies(families)
		}
		for _, character := range content {
			if character > '~' && !seen[character] {
				seen[character] = true
				text.WriteRune(character)
			}
		}
	}
	if text.Len() > 0 && !d.renderer.HasGlyphs(text.String()) {
		d.warnings.add(notDrawn, "characters that no installed font has")
	}
}

func (d *Document) surveyElement(element *node) {
	// Illustrator keeps its own data in a foreignObject that no browser shows.
	isPrivate := strings.Contains(element.get("requiredExtensions"), "ns.adobe.com")
	if feature, lacking := lackingElements[element.name.Local]; lacking && !isPrivate {
		d.warnings.add(notDrawn, feature)
	}
	if element.name.Local == "feImage" && element.picture == nil {
		d.warnings.add(notExact, "an feImage of an element")
	}
	isClipPath := element.name.Local == "clipPath"
	isInClipPath := element.parent != nil && element.parent.name.Local == "clipPath"
	if (isClipPath || isInClipPath) && element.get("clip-path") != "" || isClipPath && element.get("transform") != "" {
		d.warnings.add(notExact, "clip paths that are clipped or transformed")
	}
	if element.name.Local != "text" && element.name.Local != "tspan" {
		return
	}
	isList := func(name string) bool { return strings.ContainsAny(strings.TrimSpace(element.get(name)), " ,") }
	if element.get("rotate") != "" || slices.ContainsFunc([]string{"x", "y", "dx", "dy"}, isList) {
		d.warnings.add(notDrawn, "the placing of single letters")
	}
}

// families returns the font-family that an element has or inherits.
func (n *node) families() string {
	for owner := n; owner != nil; owner = owner.parent {
		if list := cmp.Or(owner.style["font-family"], owner.get("font-family")); list != "" && list != "inherit" {
			return list
		}
	}
	return ""
}

func familiesOfShorthand(font string) string { return font[len(fontSize.FindString(font)):] }

// surveyFamilies warns unless one of the fonts that come before the first generic family is installed.
func (d *Document) surveyFamilies(list string) {
	var missing []string
	for family := range strings.SplitSeq(list, ",") {
		family = strings.Trim(family, "\"' \t\r\n")
		if slices.Contains(genericFamilies, strings.ToLower(family)) {
			break
		}
		if d.renderer.HasFont(family) {
			return
		}
		missing = append(missing, family)
	}
	if len(missing) > 0 {
		d.warnings.add(notInstalled, Quote(missing[0]))
	}
}
