package svg

import (
	"cmp"
	"encoding/xml"
	"slices"
)

// spellOutShadows replaces each feDropShadow by the primitives that define it. An old librsvg would draw neither shadow nor shape.
func (d *Document) spellOutShadows() {
	const hasDropShadow = 258
	if d.renderer.Release >= hasDropShadow {
		return
	}
	for _, filter := range d.elements {
		if filter.name.Local != "filter" {
			continue
		}
		var primitives []*node
		for _, primitive := range filter.children {
			if primitive.name.Local == "feDropShadow" {
				primitives = append(primitives, shadowPrimitives(primitive)...)
			} else {
				primitives = append(primitives, primitive)
			}
		}
		filter.children = primitives
	}
}

func shadowPrimitives(shadow *node) []*node {
	const shape, outline = "offprint-shape", "offprint-outline"
	// Each primitive keeps the shadow's other attributes, for its colour, its colour space and its region.
	shared := slices.DeleteFunc(slices.Clone(shadow.attributes), func(attribute xml.Attr) bool {
		return slices.Contains([]string{"id", "in", "result", "dx", "dy", "stdDeviation"}, attribute.Name.Local)
	})
	primitive := func(name string, namesAndValues ...string) *node {
		made := &node{name: xml.Name{Space: shadow.name.Space, Local: name}, attributes: slices.Clone(shared)}
		for pair := range slices.Chunk(namesAndValues, 2) {
			if pair[1] != "" {
				made.set(pair[0], pair[1])
			}
		}
		return made
	}
	return []*node{
		primitive("feOffset", "in", shadow.get("in"), "result", shape),
		primitive("feGaussianBlur", "stdDeviation", cmp.Or(shadow.get("stdDeviation"), "2")),
		primitive("feOffset", "dx", cmp.Or(shadow.get("dx"), "2"), "dy", cmp.Or(shadow.get("dy"), "2"), "result", outline),
		primitive("feFlood"),
		primitive("feComposite", "in2", outline, "operator", "in", "result", outline),
		primitive("feComposite", "in", shape, "in2", outline, "result", shadow.get("result")),
	}
}
