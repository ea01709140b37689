package svg

import (
	"regexp"
	"slices"
	"strings"
)

// A compound is the part of a selector that describes one element, such as "rect.dark".
type compound struct {
	tests []string
	// isChild means that the compound before it must match the parent, not just any ancestor.
	isChild bool
}

type selector struct {
	compounds   []compound
	specificity int
}

var simpleSelector = regexp.MustCompile(`^(?:[.#]?[\pL\d_-]+|\*|:root|\[[\w-]+(?:=(?:"[^"]*"|'[^']*'|[\w-]+))?\])`)

// parseSelector knows types, classes, ids, attributes, :root, and the descendant and child combinators.
func parseSelector(text string) (parsed selector, ok bool) {
	const class, id = 1 << 10, 1 << 20
	isChild := false
	for _, word := range strings.Fields(strings.ReplaceAll(text, ">", " > ")) {
		if word == ">" {
			isChild = true
			continue
		}
		one := compound{isChild: isChild}
		for word != "" {
			test := simpleSelector.FindString(word)
			if test == "" {
				return selector{}, false
			}
			one.tests, word = append(one.tests, test), word[len(test):]
			switch {
			case test[0] == '#':
				parsed.specificity += id
			case strings.ContainsAny(test[:1], ".:["):
				parsed.specificity += class
			case test != "*":
				parsed.specificity++
			}
		}
		parsed.compounds, isChild = append(parsed.compounds, one), false
	}
	return parsed, len(parsed.compounds) > 0
}

func (n *node) passes(test string) bool {
	switch test[0] {
	case '*':
		return true
	case ':':
		return n.parent == nil
	case '#':
		return n.get("id") == test[1:]
	case '.':
		classes := n.get("class")
		return strings.Contains(classes, test[1:]) && slices.Contains(strings.Fields(classes), test[1:])
	case '[':
		name, value, hasValue := strings.Cut(test[1:len(test)-1], "=")
		if hasValue {
			return n.get(name) == strings.Trim(value, `"'`)
		}
		return n.get(name) != ""
	}
	return n.name.Local == test
}

// matches gives up when the budget is spent, since rules times elements can be a great many.
func (b *budget) matches(compounds []compound, element *node) bool {
	b.comparisons--
	if element == nil || b.comparisons < 0 {
		return false
	}
	last, before := compounds[len(compounds)-1], compounds[:len(compounds)-1]
	for _, test := range last.tests {
		if !element.passes(test) {
			return false
		}
	}
	if len(before) == 0 {
		return true
	}
	if last.isChild {
		return b.matches(before, element.parent)
	}
	for ancestor := element.parent; ancestor != nil; ancestor = ancestor.parent {
		if b.matches(before, ancestor) {
			return true
		}
	}
	return false
}
