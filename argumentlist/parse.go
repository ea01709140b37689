package argumentlist

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
)

// Limits bound a query. A zero field takes its value from DefaultLimits.
type Limits struct {
	Values   int // in one list
	Lists    int // in one query
	Variants int // in the cartesian product
	Side     int // of w and h, in pixels
}

// DefaultLimits returns the limits of a server that sets none.
func DefaultLimits() Limits { return Limits{Values: 32, Lists: 8, Variants: 256, Side: 16384} }

func (l Limits) orDefaults() Limits {
	defaults := DefaultLimits()
	return Limits{
		Values:   cmp.Or(l.Values, defaults.Values),
		Lists:    cmp.Or(l.Lists, defaults.Lists),
		Variants: cmp.Or(l.Variants, defaults.Variants),
		Side:     cmp.Or(l.Side, defaults.Side),
	}
}

// Set is an expanded query.
type Set struct {
	// Configs is the cartesian product, in which the first keyword varies
	// slowest. It is empty if the query names no transform.
	Configs []Config
	// Metadata asks for a description of the variants instead of an image.
	Metadata bool
	// Srcset asks for the value of a srcset attribute instead of an image.
	Srcset   bool
	Warnings []string
	// SideAt1x is the longer of w and h before dpr multiplied them, if the query has dpr and one size.
	// A Config's longer side divided by it is the density that a srcset gives that variant.
	SideAt1x int
}

// ParseURL splits an escaped "path?query" and expands the query. The path
// comes back decoded and without its leading slash.
func ParseURL(target string, limits Limits) (path string, set Set, err error) {
	escaped, query, _ := strings.Cut(target, "?")
	path, err = url.PathUnescape(strings.TrimPrefix(escaped, "/"))
	if err != nil {
		return "", Set{}, invalidURL("the path has a broken % escape; write a literal % as %25")
	}
	set, err = Parse(query, limits)
	return path, set, err
}

// Parse expands a raw query, without its "?". Every error is an *Error.
func Parse(rawQuery string, limits Limits) (Set, error) {
	p, err := readQuery(rawQuery, limits)
	if err != nil {
		return Set{}, err
	}
	configs := product(p.lists)
	if len(p.densities) > 0 {
		if err := p.multiplySides(configs); err != nil {
			return Set{}, err
		}
	}
	p.settle(configs)
	p.set.Configs = withoutRepeats(configs)
	return p.set, nil
}

// withoutRepeats keeps the first of equal configs, such as the two of width 200 in w=100;200&dpr=1;2.
func withoutRepeats(configs []Config) []Config {
	if len(configs) < 2 {
		return configs
	}
	seen := make(map[Config]bool, len(configs))
	return slices.DeleteFunc(configs, func(config Config) bool {
		repeated := seen[config]
		seen[config] = true
		return repeated
	})
}

// Ignores reports whether a keyword is a cache buster, or one that mail and social sites append to links.
// A query may hold any of these, with any value.
func Ignores(keyword string) bool {
	keyword = strings.ToLower(keyword)
	return keyword == "v" || keyword == "fbclid" || keyword == "gclid" || strings.HasPrefix(keyword, "utm_")
}

// readQuery checks a query, and builds no Config yet.
func readQuery(rawQuery string, limits Limits) (*parser, error) {
	pairs, err := splitQuery(rawQuery)
	if err != nil {
		return nil, err
	}
	p := &parser{limits: limits.orDefaults(), seen: map[string]string{}}
	for _, pair := range pairs {
		if err := p.add(pair); err != nil {
			return nil, err
		}
	}
	if err := p.checkProduct(); err != nil {
		return nil, err
	}
	return p, nil
}

// A pair is one decoded "keyword=value" of a query.
type pair struct {
	keyword string
	value   string
	raw     string // the value as it was written
}

// values splits a list. In free text, only a semicolon that is not escaped separates.
func (p pair) values(freeText bool) []string {
	if !freeText {
		return strings.Split(p.value, ";")
	}
	values := strings.Split(p.raw, ";")
	for i, value := range values {
		values[i], _ = url.QueryUnescape(value) // splitQuery has decoded the whole
	}
	return values
}

// splitQuery stands in for url.ParseQuery, which drops pairs that hold ";" and forgets their order.
func splitQuery(rawQuery string) ([]pair, error) {
	var pairs []pair
	for field := range strings.SplitSeq(rawQuery, "&") {
		rawKeyword, rawValue, _ := strings.Cut(field, "=")
		if field == "" || Ignores(rawKeyword) {
			continue
		}
		keyword, keywordErr := url.QueryUnescape(rawKeyword)
		value, valueErr := url.QueryUnescape(rawValue)
		if keywordErr != nil || valueErr != nil {
			return nil, invalidURL(quote(field) + " has a broken % escape; write a literal % as %25")
		}
		pairs = append(pairs, pair{keyword: keyword, value: value, raw: rawValue})
	}
	return pairs, nil
}

// A list is a transform with its distinct, valid values.
type list struct {
	*transform
	values []string
}

type parser struct {
	limits    Limits
	seen      map[string]string // transform name to the keyword that set it
	lists     []list
	densities []float64 // the values of dpr
	set       Set
}

func (p *parser) add(given pair) error {
	keyword := strings.ToLower(given.keyword)
	switch keyword {
	case "metadata", "meta":
		return p.addSwitch("metadata", given, &p.set.Metadata)
	case "srcset":
		p.warnExperimental("srcset")
		return p.addSwitch("srcset", given, &p.set.Srcset)
	case densityRow.name:
		return p.addDensities(given)
	}
	// A shorthand comes first, because "fill" is both one and a keyword.
	owner := shorthandOwner(keyword)
	if on, _ := parseBool(given.value); on && owner != nil {
		return p.addList(owner, pair{keyword: given.keyword, value: keyword})
	}
	if row := cmp.Or(byNativeKeyword[keyword], byJSONName[keyword]); row != nil {
		return p.addList(row, given)
	}
	if owner != nil {
		return invalidValue(given.keyword, given.value, "true or no value, as a shorthand needs")
	}
	return unknown(given.keyword)
}

// claim records that a keyword sets a transform, and refuses a second keyword for the same one.
func (p *parser) claim(name, keyword string) error {
	if first, taken := p.seen[name]; taken {
		return duplicate(name, first, keyword)
	}
	p.seen[name] = keyword
	return nil
}

func (p *parser) warnExperimental(name string) {
	p.set.Warnings = append(p.set.Warnings, name+" is marked experimental in the transforms specification")
}

func (p *parser) addSwitch(name string, given pair, target *bool) error {
	value, ok := parseBool(given.value)
	if !ok {
		return invalidValue(given.keyword, given.value, "true, false or no value")
	}
	*target = value
	return p.claim(name, given.keyword)
}

func (p *parser) addList(row *transform, given pair) error {
	if err := p.claim(row.name, given.keyword); err != nil {
		return err
	}
	if row.experimental {
		p.warnExperimental(row.name)
	}
	parsed := list{transform: row}
	// Values are compared by the Config that they give, so that "jpg" and "jpeg" count once.
	var distinct []Config
	values := given.values(row.freeText)
	for _, value := range values {
		var alone Config
		if !row.set(&alone, value) {
			return invalidValue(given.keyword, value, row.acceptsWithin(p.limits))
		}
		if side := alone.longestSide(); side > p.limits.Side {
			return overLimit(given.keyword+", in pixels", side, p.limits.Side)
		}
		if slices.Contains(distinct, alone) {
			continue
		}
		distinct = append(distinct, alone)
		parsed.values = append(parsed.values, value)
		if len(distinct) > p.limits.Values {
			return overLimit("values in the list of "+given.keyword, len(values), p.limits.Values)
		}
	}
	p.lists = append(p.lists, parsed)
	return nil
}

func (t *transform) acceptsWithin(limits Limits) string {
	if t.side {
		accepts, _ := inRange(1, limits.Side)
		return accepts
	}
	return t.accepts
}

// checkProduct refuses a query by arithmetic, before any Config is built.
func (p *parser) checkProduct() error {
	const saturated = 1 << 40 // the count stops here, so that it cannot overflow
	lists := 0
	variants := 1
	for _, l := range p.lists {
		if len(l.values) > 1 {
			lists++
		}
		variants = min(variants*len(l.values), saturated)
	}
	if lists > p.limits.Lists {
		return overLimit("lists in the query", lists, p.limits.Lists)
	}
	if variants > p.limits.Variants {
		return overLimit("variants in the query", variants, p.limits.Variants)
	}
	return nil
}

// product returns every combination of the lists' values. The last list changes fastest.
func product(lists []list) []Config {
	if len(lists) == 0 {
		return nil
	}
	configs := []Config{{}}
	for _, l := range lists {
		next := make([]Config, 0, len(configs)*len(l.values))
		for _, config := range configs {
			for _, value := range l.values {
				if l.transform != densityRow { // its values multiply the sides, once those are all set
					l.apply(&config, value)
				}
				next = append(next, config)
			}
		}
		configs = next
	}
	return configs
}
