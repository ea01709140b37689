// Package svg reads an SVG as a browser would, and writes it anew in the terms that librsvg knows: UTF-8, with a size
// and a viewBox, and without entities, CSS variables or references to other documents. It warns of what will be missing.
package svg

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

const (
	mostUnpacked     = 64 << 20
	mostExpanded     = 16 << 20
	deepestExpansion = 16
	mostElements     = 1_000_000
	deepestElement   = 250
	deepestDocument  = 3
	mostComparisons  = 50_000_000
)

// A budget is what is left of the limits. A file shares it with the SVGs that it embeds.
type budget struct{ unpacked, expanded, elements, comparisons int }

// A Renderer tells what the library that will draw a document can do.
type Renderer struct {
	// Release is librsvg's, as 254 for 2.54.
	Release   int
	HasFont   func(family string) bool
	HasGlyphs func(text string) bool
}

// A Document is a parsed SVG.
type Document struct {
	// Width and Height are in pixels of 96 to the inch. They are zero until SetInk if the file gives no hint of them.
	Width, Height float64
	// Pictures are the embedded raster images, those of embedded SVGs included.
	Pictures []*Picture

	root     *node
	elements []*node // in document order
	renderer Renderer
	budget   *budget
	depth    int
	warnings *warnings
}

// Parse reads an SVG or SVGZ. Its error is a *fault.Error.
func Parse(file []byte, renderer Renderer) (*Document, error) {
	d := &Document{
		renderer: renderer,
		budget:   &budget{unpacked: mostUnpacked, expanded: mostExpanded, elements: mostElements, comparisons: mostComparisons},
		warnings: &warnings{},
	}
	if err := d.read(file); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Document) read(file []byte) error {
	text, err := d.budget.unpack(file)
	if err != nil {
		return err
	}
	text, err = toUTF8(text)
	if err != nil {
		return err
	}
	text, err = d.skipProlog(text)
	if err != nil {
		return err
	}
	if err := d.readTree(text); err != nil {
		return err
	}
	if d.root.name.Local != "svg" {
		return fault.New(fault.Unsupported, "the file is XML, but no SVG")
	}
	d.declareNamespaces()
	d.chooseLanguage()
	d.applyStyles()
	d.cutReferences()
	d.survey()
	d.spellOutShadows()
	d.findSize()
	return nil
}

// declareNamespaces adds what an SVG that was cut out of a web page lacks.
func (d *Document) declareNamespaces() {
	if d.root.get("xmlns") == "" {
		d.root.set("xmlns", namespace)
	}
	xlink := xml.Name{Space: "xmlns", Local: "xlink"}
	if !slices.ContainsFunc(d.root.attributes, func(attribute xml.Attr) bool { return attribute.Name == xlink }) {
		d.root.attributes = append(d.root.attributes, xml.Attr{Name: xlink, Value: "http://www.w3.org/1999/xlink"})
	}
}

// chooseLanguage reads the document in English. librsvg would ask the worker's locale, which often names no language.
func (d *Document) chooseLanguage() {
	for _, element := range d.elements {
		languages := element.get("systemLanguage")
		if languages == "" {
			continue
		}
		element.remove("systemLanguage")
		if !english.MatchString(languages) {
			element.set("systemLanguage", "zxx") // This tag means that there is no language, so no locale has it.
		}
	}
}

var english = regexp.MustCompile(`(?i)(?:^|,)\s*en\b`)

const namespace = "http://www.w3.org/2000/svg"

// Text returns the document for librsvg.
func (d *Document) Text() []byte {
	var out bytes.Buffer
	d.root.write(&out)
	return out.Bytes()
}

// Nodes returns the number of elements, by which memory can be estimated.
func (d *Document) Nodes() int { return mostElements - d.budget.elements }

// Growth returns the bytes that unpacking and expanding have added to the file.
func (d *Document) Growth() int {
	return mostUnpacked - d.budget.unpacked + mostExpanded - max(d.budget.expanded, 0)
}

// Background returns a document that is filled with the root's CSS background, which librsvg does not paint. It is nil without one.
func (d *Document) Background() []byte {
	colour := d.root.style["background-color"]
	if colour == "" {
		return nil
	}
	const layout = `<svg xmlns="%s" viewBox="0 0 1 1" preserveAspectRatio="none" fill="none"><path d="M-1-1H2V2H-1z" fill="%s"/></svg>`
	return fmt.Appendf(nil, layout, namespace, markupEscape.Replace(d.withoutReferences(colour)))
}

// Quote makes a file's own text fit for a message: short, on one line and in ASCII.
func Quote(text string) string {
	const longest = 60
	if len(text) > longest {
		text = text[:longest] + "..."
	}
	return strconv.QuoteToASCII(text)
}

func damaged(cause error) error {
	return fault.New(fault.Damaged, "the svg file is truncated or damaged; upload it again, or export it anew (%+.160q)", cause.Error())
}
