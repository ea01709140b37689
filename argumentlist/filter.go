package argumentlist

import "slices"

// Filter is a query that selects among Configs, where Parse would make new ones.
type Filter struct {
	// Metadata and Srcset choose the form of the response.
	Metadata bool
	Srcset   bool
	// AutoFormat is set by format=auto, which keeps every format and leaves the choice to the caller.
	AutoFormat bool
	Warnings   []string
	// SideAt1x is as in Set.
	SideAt1x int

	lists []list
}

// ParseFilter reads a raw query as Parse does. Every error is an *Error.
func ParseFilter(rawQuery string, limits Limits) (Filter, error) {
	p, err := readQuery(rawQuery, limits)
	if err != nil {
		return Filter{}, err
	}
	filter := Filter{Metadata: p.set.Metadata, Srcset: p.set.Srcset, Warnings: p.set.Warnings}
	if len(p.densities) > 0 && !slices.ContainsFunc(p.lists, list.setsASide) {
		return Filter{}, &Error{Code: "invalid_value", Detail: "dpr: to select among variants, give the w or h that it multiplies"}
	}
	for _, l := range p.lists {
		if l.transform == densityRow {
			filter.SideAt1x = sharedSide(product(p.lists))
			continue
		}
		if len(p.densities) > 0 && l.setsASide() {
			l = l.times(p.densities)
		}
		if l.name == "format" && l.allows(Config{Format: Auto}) {
			filter.AutoFormat = true
			continue
		}
		filter.lists = append(filter.lists, l)
	}
	return filter, nil
}

// times returns a list of sides with each value multiplied by each density.
func (l list) times(densities []float64) list {
	multiplied := list{transform: l.transform}
	for _, value := range l.values {
		for _, density := range densities {
			var alone Config
			l.set(&alone, value)
			alone.multiplySides(density)
			spelled, _ := l.get(&alone)
			multiplied.values = append(multiplied.values, spelled)
		}
	}
	return multiplied
}

// Keeps reports whether config has one of the listed values for each keyword of the query.
func (f Filter) Keeps(config Config) bool {
	for _, l := range f.lists {
		if !l.allows(config) {
			return false
		}
	}
	return true
}

// allows reports whether setting one of the list's values would leave config as it is.
func (l list) allows(config Config) bool {
	for _, value := range l.values {
		changed := config
		l.apply(&changed, value)
		if changed == config {
			return true
		}
	}
	return false
}
