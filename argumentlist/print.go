package argumentlist

import (
	"net/url"
	"strings"
)

// Query spells c as a raw query in one fixed order. ParseConfig reads it back,
// and so does Parse if c came from Parse.
func (c Config) Query() string {
	var fields []string
	for i := range allTransforms {
		row := &allTransforms[i]
		value, isSet := row.get(&c)
		if !isSet && row.zeroIsNotImplied(&c) {
			value, isSet = "0", true
		}
		if !isSet {
			continue
		}
		if value == "" {
			fields = append(fields, row.name)
		} else {
			fields = append(fields, row.name+"="+url.QueryEscape(value))
		}
	}
	return strings.Join(fields, "&")
}

// zeroIsNotImplied reports whether Parse would read the row's unset field as another number, unless the query says 0.
func (t *transform) zeroIsNotImplied(c *Config) bool {
	return t.implied != "" && t.needs.isMet(c) && t.set(new(Config), "0")
}

// ParseConfig reads what Query printed: one Config as it is, with the fields that only a server sets,
// and with no lists and no shorthands. Every error is an *Error.
func ParseConfig(rawQuery string) (Config, error) {
	pairs, err := splitQuery(rawQuery)
	if err != nil {
		return Config{}, err
	}
	var config Config
	p := parser{seen: map[string]string{}}
	for _, given := range pairs {
		row := byPrintedName[strings.ToLower(given.keyword)]
		if row == nil {
			return Config{}, unknown(given.keyword)
		}
		if err := p.claim(row.name, given.keyword); err != nil {
			return Config{}, err
		}
		if !row.set(&config, given.value) {
			return Config{}, invalidValue(given.keyword, given.value, row.accepts)
		}
	}
	return config, nil
}
