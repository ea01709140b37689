package svg

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

// A node is an element, or a run of text if it has no name. The Space of a name is its prefix.
type node struct {
	name       xml.Name
	attributes []xml.Attr
	text       string
	parent     *node
	children   []*node
	// picture, if set, is written as the href.
	picture *Picture
	// style is what the cascade gives the element itself, for the few properties that this package reads.
	style map[string]string
}

func (n *node) get(name string) string {
	for _, attribute := range n.attributes {
		if attribute.Name == (xml.Name{Local: name}) {
			return attribute.Value
		}
	}
	return ""
}

func (n *node) remove(name string) {
	n.attributes = slices.DeleteFunc(n.attributes, func(attribute xml.Attr) bool { return attribute.Name == xml.Name{Local: name} })
}

func (n *node) set(name, value string) {
	n.remove(name)
	n.attributes = append(n.attributes, xml.Attr{Name: xml.Name{Local: name}, Value: value})
}

// content joins the text that lies directly in an element.
func (n *node) content() string {
	var joined strings.Builder
	for _, child := range n.children {
		joined.WriteString(child.text)
	}
	return joined.String()
}

func newDecoder(text []byte) *xml.Decoder {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	return decoder
}

// skipProlog returns the text from the root element on, with its entities written out.
func (d *Document) skipProlog(text []byte) ([]byte, error) {
	var defined entities
	for {
		text = bytes.TrimLeft(text, " \t\r\n")
		if bytes.HasPrefix(text, []byte("<?")) { // Go's decoder would refuse the declaration of XML 1.1.
			instruction, rest, _ := bytes.Cut(text, []byte("?>"))
			if bytes.HasPrefix(instruction, []byte("<?xml-stylesheet")) {
				d.warnOfReference("xml-stylesheet")
			}
			text = rest
			continue
		}
		if !bytes.HasPrefix(text, []byte("<!")) {
			break
		}
		decoder := newDecoder(text)
		token, err := decoder.RawToken()
		if err != nil {
			return nil, damaged(err)
		}
		if doctype, ok := token.(xml.Directive); ok {
			defined = d.readEntities(doctype)
		}
		text = text[decoder.InputOffset():]
	}
	if len(defined) == 0 {
		return text, nil
	}
	text = d.budget.expand(text, defined, 0)
	if d.budget.expanded < 0 {
		return nil, fault.New(fault.SourceTooLarge, "the SVG's entities form a loop, or expand to more than %d MiB", mostExpanded>>20)
	}
	return text, nil
}

// readTree reads up to the end of the root element. Comments, instructions and declarations are left behind.
func (d *Document) readTree(text []byte) error {
	decoder := newDecoder(text)
	var open []*node
	for {
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return damaged(io.ErrUnexpectedEOF)
		}
		if err != nil {
			return damaged(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			element := &node{name: token.Name, attributes: token.Attr}
			if len(open) > 0 {
				element.parent = open[len(open)-1]
				element.parent.children = append(element.parent.children, element)
			}
			open = append(open, element)
			d.elements = append(d.elements, element)
			d.budget.elements--
			if d.budget.elements < 0 || len(open) > deepestElement {
				return fault.New(fault.SourceTooLarge, "the SVG has more than %d elements, or nests them more than %d deep",
					mostElements, deepestElement)
			}
		case xml.CharData:
			if len(open) > 0 {
				open[len(open)-1].addText(string(token))
			}
		case xml.EndElement:
			if len(open) == 0 || open[len(open)-1].name != token.Name {
				return damaged(fmt.Errorf("the end tag %s closes no element", Quote(token.Name.Local)))
			}
			d.root, open = open[0], open[:len(open)-1]
			if len(open) == 0 {
				return nil
			}
		}
	}
}

// addText leaves out the indentation of groups, which would double the size of the tree.
func (n *node) addText(text string) {
	isGroup := n.name.Local == "g" || n.name.Local == "svg" || n.name.Local == "defs"
	if !isGroup {
		n.children = append(n.children, &node{text: text})
	}
}

var markupEscape = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;")

func spell(name xml.Name) string {
	if name.Space == "" {
		return name.Local
	}
	return name.Space + ":" + name.Local
}

func (n *node) write(out *bytes.Buffer) {
	if n.name.Local == "" {
		out.WriteString(markupEscape.Replace(n.text))
		return
	}
	out.WriteString("<" + spell(n.name))
	for _, attribute := range n.attributes {
		out.WriteString(" " + spell(attribute.Name) + `="` + markupEscape.Replace(attribute.Value) + `"`)
	}
	if n.picture != nil {
		n.picture.write(out)
	}
	out.WriteString(">")
	for _, child := range n.children {
		child.write(out)
	}
	out.WriteString("</" + spell(n.name) + ">")
}
