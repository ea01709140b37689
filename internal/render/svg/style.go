package svg

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// rootMark stands in for :root, which would match another element once Window has nested the root.
const rootMark = "data-offprint-root"

const unresolvedVariables = "CSS variables that cannot be resolved"

func isVariable(property string) bool { return strings.HasPrefix(property, "--") }

func usesVariables(one declaration) bool { return strings.Contains(one.value, "var(") }

// isRead picks the declarations that this package needs the cascade for.
func isRead(one declaration) bool {
	return isVariable(one.property) ||
		slices.Contains([]string{"font", "font-family", "width", "height", "background", "background-color"}, one.property)
}

// applyStyles writes every style sheet, style and attribute anew, with the variables replaced by their values.
func (d *Document) applyStyles() {
	var rules []rule
	var sheets []*node
	for _, element := range d.elements {
		if element.name.Local == "style" && cmp.Or(element.get("type"), "text/css") == "text/css" {
			rules = append(rules, d.parseSheet(withoutComments(element.content()), 0)...)
			sheets = append(sheets, element)
		}
		if element.name.Local == "style" {
			element.children = nil
		}
	}
	d.cascade(rules)
	d.root.set(rootMark, "")

	var sheet strings.Builder
	for index, one := range rules {
		sheet.WriteString(d.writeRule(index, one))
	}
	if len(sheets) > 0 {
		sheets[0].addText(sheet.String())
	}
	for _, element := range d.elements {
		d.resolveAttributes(element)
	}
	if d.budget.comparisons < 0 || d.budget.expanded < 0 {
		d.warnings.add(notDrawn, "more CSS than can be worked through")
	}
}

// cascade fills in each element's style.
func (d *Document) cascade(rules []rule) {
	type candidate struct {
		selector
		declarations []declaration
	}
	var candidates []candidate
	for _, one := range rules {
		if !slices.ContainsFunc(one.declarations, isRead) {
			continue
		}
		parsed, ok := parseSelector(one.selector)
		if ok {
			candidates = append(candidates, candidate{selector: parsed, declarations: one.declarations})
			continue
		}
		if slices.ContainsFunc(one.declarations, func(each declaration) bool { return isVariable(each.property) }) {
			d.warnings.add(notDrawn, unresolvedVariables)
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return a.specificity - b.specificity })
	for _, element := range d.elements {
		var matched []declaration
		for _, one := range candidates {
			if d.budget.comparisons < 0 {
				break
			}
			if d.budget.matches(one.compounds, element) {
				d.budget.comparisons -= len(one.declarations)
				matched = append(matched, one.declarations...)
			}
		}
		element.adopt(append(matched, parseDeclarations(withoutComments(element.get("style")))...))
	}
}

// adopt takes declarations in rising order of precedence.
func (n *node) adopt(declarations []declaration) {
	for _, wantImportant := range []bool{false, true} {
		for _, one := range declarations {
			if one.important != wantImportant || !isRead(one) {
				continue
			}
			if n.style == nil {
				n.style = map[string]string{}
			}
			switch one.property {
			case "background":
				n.style["background-color"] = one.value
			case "font":
				n.style["font-family"] = familiesOfShorthand(one.value)
			default:
				n.style[one.property] = one.value
			}
		}
	}
}

// writeRule writes a rule once for each outcome of its variables, and marks the elements that each is for.
func (d *Document) writeRule(index int, one rule) string {
	if strings.Contains(one.selector, `\`) && strings.Contains(one.selector, "(") {
		return "" // An escape could hide a url() from withoutReferences.
	}
	name := d.withoutReferences(strings.ReplaceAll(one.selector, ":root", "["+rootMark+"]"))
	parsed, ok := parseSelector(one.selector)
	if !ok || !slices.ContainsFunc(one.declarations, usesVariables) {
		return name + "{" + d.writeDeclarations(one.declarations, d.root) + "}"
	}
	var blocks []string
	users := map[string][]*node{}
	for _, element := range d.elements {
		if d.budget.comparisons < 0 || d.budget.expanded < 0 {
			break
		}
		if !d.budget.matches(parsed.compounds, element) {
			continue
		}
		d.budget.comparisons -= len(one.declarations)
		block := d.writeDeclarations(one.declarations, element)
		if users[block] == nil {
			blocks = append(blocks, block)
			d.budget.spend(len(name) + len(block))
		}
		users[block] = append(users[block], element)
	}
	if len(blocks) == 1 {
		return name + "{" + blocks[0] + "}"
	}
	var written strings.Builder
	for number, block := range blocks {
		mark := fmt.Sprintf("data-offprint-%d-%d", index, number)
		for _, element := range users[block] {
			d.budget.spend(len(mark))
			element.set(mark, "")
		}
		fmt.Fprintf(&written, "%s[%s]{%s}", name, mark, block)
	}
	return written.String()
}

func (d *Document) writeDeclarations(declarations []declaration, element *node) string {
	var written []string
	for _, one := range declarations {
		if isVariable(one.property) {
			continue
		}
		value, ok := d.resolve(one.value, element)
		if !ok {
			d.warnings.add(notDrawn, unresolvedVariables)
			value = "inherit" // So a browser treats the paints, which are nearly all that variables are used for.
		}
		d.surveyProperty(one.property, value)
		if one.important {
			value += " !important"
		}
		written = append(written, one.property+":"+value)
	}
	return d.withoutReferences(strings.Join(written, ";"))
}

func (d *Document) resolveAttributes(element *node) {
	for i, attribute := range element.attributes {
		if attribute.Name.Space != "" || attribute.Name.Local == "href" {
			continue
		}
		if attribute.Name.Local == "style" {
			element.attributes[i].Value = d.writeDeclarations(parseDeclarations(withoutComments(attribute.Value)), element)
			continue
		}
		value, ok := d.resolve(attribute.Value, element)
		if !ok {
			d.warnings.add(notDrawn, unresolvedVariables)
		}
		d.surveyProperty(attribute.Name.Local, value)
		element.attributes[i].Value = d.withoutReferences(value)
	}
	for property, value := range element.style {
		if !isVariable(property) {
			element.style[property], _ = d.resolve(value, element)
		} else if element.name.Local == "use" { // They would be inherited by a copy that only librsvg makes.
			d.warnings.add(notDrawn, "CSS variables that are set on a use element")
		}
	}
}

// resolve returns a value without variables, and with the light one of a light-dark() pair, which draw.io writes for every colour.
func (d *Document) resolve(value string, element *node) (string, bool) {
	value, ok := d.substitute(value, element, 0)
	if pair, isPair := strings.CutPrefix(value, "light-dark("); isPair {
		value, _, _ = cut(pair, ",")
	}
	return value, ok
}

// substitute replaces each var() by its value at an element, or by its fallback.
func (d *Document) substitute(value string, element *node, depth int) (string, bool) {
	if !strings.Contains(value, "var(") {
		return value, true
	}
	var done strings.Builder
	for {
		before, rest, found := strings.Cut(value, "var(")
		done.WriteString(before)
		if !found {
			return done.String(), true
		}
		arguments, _, after := cut(rest, ")")
		replacement, ok := d.variable(arguments, element, depth+1)
		if !ok || !d.budget.spend(len(replacement)) {
			return "", false
		}
		done.WriteString(replacement)
		value = after
	}
}

func (d *Document) variable(arguments string, element *node, depth int) (string, bool) {
	if depth > deepestExpansion || !d.budget.spend(1) {
		return "", false
	}
	name, fallback, hasFallback := strings.Cut(arguments, ",")
	for owner := element; owner != nil; owner = owner.parent {
		defined, found := owner.style[strings.TrimSpace(name)]
		if !found {
			continue
		}
		if value, ok := d.substitute(defined, owner, depth); ok {
			return value, true
		}
		break
	}
	if !hasFallback {
		return "", false
	}
	return d.substitute(strings.TrimSpace(fallback), element, depth)
}
