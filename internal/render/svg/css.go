package svg

import (
	"regexp"
	"slices"
	"strings"
)

type declaration struct {
	property, value string
	important       bool
}

// A rule has one selector. A list of selectors is read as several rules.
type rule struct {
	selector     string
	declarations []declaration
}

var (
	cssComment = regexp.MustCompile(`(?s)/\*.*?\*/`)
	important  = regexp.MustCompile(`(?i)\s*!\s*important$`)
	// alwaysTrue and neverTrue are the conditions that are certain for a still picture on a light screen.
	alwaysTrue = regexp.MustCompile(`^@layer|^@media\s*(?:only )?(?:screen|all|\(\s*prefers-color-scheme\s*:\s*light\s*\))$`)
	neverTrue  = regexp.MustCompile(`^@media\s*(?:print$|[^,]*(?:prefers-color-scheme\s*:\s*dark|forced-colors|prefers-reduced))`)
)

// cut splits CSS at the first of the stops that is outside strings and brackets. The stop is zero if there is none.
func cut(text, stops string) (before string, stop byte, after string) {
	var quote byte
	depth := 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case depth == 0 && strings.IndexByte(stops, c) >= 0:
			return text[:i], c, text[i+1:]
		case c == '"' || c == '\'':
			quote = c
		case c == '(' || c == '[' || c == '{':
			depth++
		case c == ')' || c == ']' || c == '}':
			depth = max(depth-1, 0)
		}
	}
	return text, 0, ""
}

func parseDeclarations(text string) []declaration {
	var parsed []declaration
	for text != "" {
		var one string
		one, _, text = cut(text, ";")
		property, value, found := strings.Cut(one, ":")
		if !found {
			continue
		}
		property, value = strings.TrimSpace(property), strings.TrimSpace(value)
		if !strings.HasPrefix(property, "--") {
			property = strings.ToLower(property)
		}
		isImportant := strings.Contains(value, "!") && important.MatchString(value)
		if isImportant {
			value = important.ReplaceAllString(value, "")
		}
		parsed = append(parsed, declaration{property: property, value: value, important: isImportant})
	}
	return parsed
}

func withoutComments(css string) string {
	if !strings.Contains(css, "/*") {
		return css
	}
	return cssComment.ReplaceAllString(css, "")
}

// parseSheet returns the rules that apply. librsvg would skip every rule inside an at-rule.
func (d *Document) parseSheet(text string, depth int) []rule {
	var rules []rule
	for text != "" {
		prelude, stop, rest := cut(text, "{;")
		prelude, text = strings.TrimSpace(prelude), rest
		var block string
		if stop == '{' {
			block, _, text = cut(rest, "}")
		}
		if strings.HasPrefix(prelude, "@") {
			rules = append(rules, d.parseAtRule(strings.ToLower(prelude), block, depth)...)
			continue
		}
		declarations := parseDeclarations(block)
		for prelude != "" && d.budget.spend(len(prelude)/64+len(block)) {
			var selector string
			selector, _, prelude = cut(prelude, ",")
			rules = append(rules, rule{selector: strings.TrimSpace(selector), declarations: declarations})
		}
	}
	return rules
}

func (d *Document) parseAtRule(prelude, block string, depth int) []rule {
	isConditional := slices.ContainsFunc([]string{"@media", "@supports", "@container", "@layer"}, func(name string) bool {
		return strings.HasPrefix(prelude, name)
	})
	switch {
	case alwaysTrue.MatchString(prelude) && depth < deepestExpansion:
		return d.parseSheet(block, depth+1)
	case strings.HasPrefix(prelude, "@import"):
		d.warnOfReference("@import")
	case strings.HasPrefix(prelude, "@font-face"):
		d.warnings.add(notDrawn, "fonts of its own")
	case strings.Contains(prelude, "keyframes"):
		d.warnings.add(notDrawn, "animation")
	case isConditional && !neverTrue.MatchString(prelude):
		d.warnings.add(notDrawn, "conditional CSS rules")
	}
	return nil
}

// spend takes from what may still be written out, and reports whether there was enough.
func (b *budget) spend(bytes int) bool {
	b.expanded -= bytes
	return b.expanded >= 0
}
