package svg

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/source/sniff"
)

// A Picture is an embedded image. Whoever draws the document may convert it, or empty it to leave it out.
type Picture struct {
	Data []byte
	// document is set instead for an embedded SVG.
	document *Document
}

// write types the picture by its content, as browsers do.
func (p *Picture) write(out *bytes.Buffer) {
	data, format := p.Data, sniff.Format(p.Data[:min(len(p.Data), sniff.HeadSize)])
	if p.document != nil {
		data, format = p.document.Text(), "svg"
	}
	if format == "" {
		return
	}
	out.WriteString(` href="data:` + sniff.MediaType(format) + ";base64,")
	out.Write(base64.StdEncoding.AppendEncode(out.AvailableBuffer(), data))
	out.WriteString(`"`)
}

var cssURL = regexp.MustCompile(`(?i)url\(\s*["']?\s*([^#\s"'][^)"']*)`)

// withoutReferences points each url() that leaves the document at nothing. That includes data: URLs,
// since librsvg would parse what they hold without this package having seen it.
func (d *Document) withoutReferences(css string) string {
	if !strings.Contains(css, "(") {
		return css
	}
	css = strings.ReplaceAll(css, `\`, "") // An escape could spell "url" another way.
	return cssURL.ReplaceAllStringFunc(css, func(match string) string {
		target := cssURL.FindStringSubmatch(match)[1]
		d.warnOfReference(target)
		return strings.TrimSuffix(match, target) + "#offprint-nothing"
	})
}

// cutReferences takes embedded images out of their attributes, and removes every other href that leaves the document.
func (d *Document) cutReferences() {
	leaves := func(attribute xml.Attr) bool {
		return attribute.Name.Local == "href" && !strings.HasPrefix(strings.TrimSpace(attribute.Value), "#")
	}
	for _, element := range d.elements {
		at := slices.IndexFunc(element.attributes, leaves)
		if at < 0 {
			continue
		}
		target := strings.TrimSpace(element.attributes[at].Value)
		if plain := strings.TrimSpace(element.get("href")); plain != "" { // It wins over xlink:href.
			target = plain
		}
		element.attributes = slices.DeleteFunc(element.attributes, leaves)
		isImage := element.name.Local == "image" || element.name.Local == "feImage"
		switch {
		case isImage && strings.HasPrefix(target, "data:"):
			element.picture = d.embed(target)
		case element.name.Local != "a" && target != "" && target[0] != '#':
			d.warnOfReference(target)
		}
	}
}

func (d *Document) embed(address string) *Picture {
	data := decodeDataURL(address)
	switch sniff.Format(data[:min(len(data), sniff.HeadSize)]) {
	case "", "pdf":
		d.warnings.add(notDrawn, "an embedded image that cannot be read")
		return nil
	case "svg":
		inner := &Document{renderer: d.renderer, budget: d.budget, depth: d.depth + 1, warnings: d.warnings}
		if inner.depth > deepestDocument || inner.read(data) != nil {
			d.warnings.add(notDrawn, "an embedded SVG that cannot be read")
			return nil
		}
		d.Pictures = append(d.Pictures, inner.Pictures...)
		return &Picture{document: inner}
	}
	picture := &Picture{Data: data}
	d.Pictures = append(d.Pictures, picture)
	return picture
}

// decodeDataURL returns nil for a broken URL.
func decodeDataURL(address string) []byte {
	header, content, _ := strings.Cut(address, ",")
	if unescaped, err := url.PathUnescape(content); err == nil { // A stray percent sign stands for itself.
		content = unescaped
	}
	if !strings.HasSuffix(strings.ToLower(strings.TrimSpace(header)), "base64") {
		return []byte(content)
	}
	content = strings.TrimRight(strings.Join(strings.Fields(content), ""), "=")
	data, err := base64.RawStdEncoding.DecodeString(content)
	if err != nil {
		return nil
	}
	return data
}
