package notice

import (
	"bytes"
	"encoding/xml"
	"maps"
	"slices"
	"strings"
)

const (
	rdfSpace       = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
	xmlSpace       = "http://www.w3.org/XML/1998/namespace"
	dcSpace        = "http://purl.org/dc/elements/1.1/"
	photoshopSpace = "http://ns.adobe.com/photoshop/1.0/"
	rightsSpace    = "http://ns.adobe.com/xap/1.0/rights/"
	plusSpace      = "http://ns.useplus.org/ldf/xmp/1.0/"
)

// A vocabulary is the names that are kept of one namespace.
type vocabulary struct {
	prefix string
	names  []string
}

// kept holds the properties that say who made a picture and who may use it, and the syntax around them.
// Search engines read the licensor and the web statement. Addresses and telephone numbers are not among them.
var kept = map[string]vocabulary{
	rdfSpace:       {prefix: "rdf", names: []string{"Seq", "Bag", "Alt", "li", "Description", "parseType", "resource"}},
	xmlSpace:       {prefix: "xml", names: []string{"lang"}},
	dcSpace:        {prefix: "dc", names: []string{"creator", "rights"}},
	photoshopSpace: {prefix: "photoshop", names: []string{"Credit", "Source"}},
	rightsSpace:    {prefix: "xmpRights", names: []string{"Marked", "Owner", "UsageTerms", "WebStatement"}},
	plusSpace: {prefix: "plus", names: []string{
		"CopyrightOwner", "CopyrightOwnerName", "DataMining", "ImageCreator", "ImageCreatorName", "Licensor", "LicensorName", "LicensorURL",
	}},
}

func isKept(name xml.Name) bool { return slices.Contains(kept[name.Space].names, name.Local) }

func prefixed(name xml.Name) string { return kept[name.Space].prefix + ":" + name.Local }

// A property is a name, and the kind of list that holds its values, if any.
type property struct {
	name xml.Name
	list string
}

var (
	creator = property{name: xml.Name{Space: dcSpace, Local: "creator"}, list: "Seq"}
	rights  = property{name: xml.Name{Space: dcSpace, Local: "rights"}, list: "Alt"}
	credit  = property{name: xml.Name{Space: photoshopSpace, Local: "Credit"}}
	source  = property{name: xml.Name{Space: photoshopSpace, Local: "Source"}}
)

type element struct {
	XMLName    xml.Name
	Attributes []xml.Attr `xml:",any,attr"`
	Children   []element  `xml:",any"`
	Text       string     `xml:",chardata"`
}

// readXMP returns the picture's own properties. Those of its history and its ingredients lie deeper, and are left.
func readXMP(packet []byte) (properties []element, ok bool) {
	if len(packet) == 0 {
		return nil, true
	}
	var root element
	if err := xml.Unmarshal(packet, &root); err != nil {
		return nil, false
	}
	var notice Notice
	for _, rdf := range append(root.Children, root) { // The outer element, xmpmeta, is optional.
		if rdf.XMLName != (xml.Name{Space: rdfSpace, Local: "RDF"}) {
			continue
		}
		for _, description := range rdf.Children {
			for _, attribute := range description.Attributes {
				notice.addProperty(element{XMLName: attribute.Name, Text: attribute.Value})
			}
			for _, child := range description.Children {
				notice.addProperty(child)
			}
		}
	}
	return notice.xmp, true
}

// addProperty takes a property that is kept, unless the notice has one of that name.
func (n *Notice) addProperty(added element) {
	name := added.XMLName
	if !isKept(name) || name.Space == rdfSpace || name.Space == xmlSpace {
		return
	}
	if !slices.ContainsFunc(n.xmp, func(other element) bool { return other.XMLName == name }) {
		n.xmp = append(n.xmp, added)
	}
}

// addToXMP states values from another block as a property.
func (n *Notice) addToXMP(p property, values ...string) {
	joined := strings.Join(values, "; ")
	if joined == "" {
		return
	}
	if p.list == "" {
		n.addProperty(element{XMLName: p.name, Text: joined})
		return
	}
	item := element{XMLName: xml.Name{Space: rdfSpace, Local: "li"}}
	if p.list == "Alt" { // Its items are translations of one text.
		item.Attributes = []xml.Attr{{Name: xml.Name{Space: xmlSpace, Local: "lang"}, Value: "x-default"}}
		values = []string{joined}
	}
	list := element{XMLName: xml.Name{Space: rdfSpace, Local: p.list}}
	for _, value := range values {
		item.Text = value
		list.Children = append(list.Children, item)
	}
	n.addProperty(element{XMLName: p.name, Children: []element{list}})
}

// xmpPacket returns the properties as a file holds them, or nil.
func (n Notice) xmpPacket() []byte {
	if len(n.xmp) == 0 {
		return nil
	}
	w := xmpWriter{spaces: map[string]bool{}}
	for _, property := range n.xmp {
		w.write(property)
	}
	delete(w.spaces, rdfSpace)
	delete(w.spaces, xmlSpace)

	packet := bytes.NewBufferString(`<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="` + rdfSpace + `">`)
	packet.WriteString(`<rdf:Description rdf:about=""`)
	for _, space := range slices.Sorted(maps.Keys(w.spaces)) {
		packet.WriteString(" xmlns:" + kept[space].prefix + `="` + space + `"`)
	}
	packet.WriteString(">" + w.text.String() + "</rdf:Description></rdf:RDF></x:xmpmeta>")
	return packet.Bytes()
}

// An xmpWriter writes what is kept of elements, and notes their namespaces. encoding/xml cannot write the usual prefixes.
type xmpWriter struct {
	text   strings.Builder
	spaces map[string]bool
}

func (w *xmpWriter) write(e element) {
	if !isKept(e.XMLName) {
		return
	}
	w.spaces[e.XMLName.Space] = true
	w.text.WriteString("<" + prefixed(e.XMLName))
	for _, attribute := range e.Attributes {
		if isKept(attribute.Name) {
			w.spaces[attribute.Name.Space] = true
			w.text.WriteString(" " + prefixed(attribute.Name) + `="`)
			w.writeText(attribute.Value)
			w.text.WriteString(`"`)
		}
	}
	w.text.WriteString(">")
	if len(e.Children) == 0 {
		w.writeText(e.Text)
	}
	for _, child := range e.Children {
		w.write(child)
	}
	w.text.WriteString("</" + prefixed(e.XMLName) + ">")
}

func (w *xmpWriter) writeText(text string) {
	_ = xml.EscapeText(&w.text, []byte(text)) // A strings.Builder never fails.
}
