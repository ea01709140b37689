package argumentlist

import (
	"math"
	"slices"
	"strings"
)

// maxShare bounds wShare and hShare.
const maxShare = 1000

var acceptedDensities, parseDensity = inRange(0.1, 10.0)

// densityRow is dpr, which has no field: it multiplies the sides, so w=100&dpr=2 is the very variant that w=200 is.
var densityRow = &transform{name: "dpr", argument: argument{accepts: acceptedDensities}}

func (p *parser) addDensities(given pair) error {
	if err := p.claim(densityRow.name, given.keyword); err != nil {
		return err
	}
	parsed := list{transform: densityRow}
	for value := range strings.SplitSeq(given.value, ";") {
		density, ok := parseDensity(value)
		if !ok {
			return invalidValue(given.keyword, value, densityRow.accepts)
		}
		if slices.Contains(p.densities, density) {
			continue
		}
		p.densities = append(p.densities, density)
		parsed.values = append(parsed.values, value)
		if len(parsed.values) > p.limits.Values {
			return overLimit("values in the list of "+given.keyword, strings.Count(given.value, ";")+1, p.limits.Values)
		}
	}
	p.lists = append(p.lists, parsed)
	return nil
}

// multiplySides applies to each config of the product the density that its place there stands for.
func (p *parser) multiplySides(configs []Config) error {
	if !slices.ContainsFunc(p.lists, list.setsASide) {
		p.set.Warnings = append(p.set.Warnings, "dpr is ignored without w or h")
		return nil
	}
	run := 1 // how many configs in a row have the same density
	for _, l := range slices.Backward(p.lists) {
		if l.transform == densityRow {
			break
		}
		run *= len(l.values)
	}
	p.set.SideAt1x = sharedSide(configs)
	for i := range configs {
		config := &configs[i]
		config.multiplySides(p.densities[i/run%len(p.densities)])
		if side := config.longestSide(); side > p.limits.Side {
			return overLimit("a side times dpr, in pixels", side, p.limits.Side)
		}
		if share := max(config.WidthShare, config.HeightShare); share > maxShare {
			return overLimit("a share times dpr", int(math.Ceil(share)), maxShare)
		}
	}
	return nil
}

func (l list) setsASide() bool { return l.side || l.name == "wShare" || l.name == "hShare" }

// sharedSide returns the longer of w and h if all the configs have the same two, and otherwise 0.
func sharedSide(configs []Config) int {
	width, height := configs[0].Width, configs[0].Height
	for i := range configs {
		if configs[i].Width != width || configs[i].Height != height {
			return 0
		}
	}
	return max(width, height)
}

func (c *Config) sides() [6]*int {
	return [6]*int{&c.Width, &c.Height, &c.MaxWidth, &c.MaxHeight, &c.MinWidth, &c.MinHeight}
}

func (c *Config) longestSide() int {
	longest := 0
	for _, side := range c.sides() {
		longest = max(longest, *side)
	}
	return longest
}

// multiplySides rounds as the imgix dialect does, so that the two give one key.
func (c *Config) multiplySides(density float64) {
	if density == 1 {
		return
	}
	for _, side := range c.sides() {
		if *side != 0 {
			*side = max(int(math.Round(float64(*side)*density)), 1)
		}
	}
	for _, share := range []*float64{&c.WidthShare, &c.HeightShare} {
		if *share != 0 {
			*share = max(math.Round(*share*density*1e6), 1) / 1e6
		}
	}
}
