package access

import (
	"slices"
	"strings"
)

// Rule says who can read a route.
type Rule struct {
	Route string
	Who   string
	// OpenOnLoopback means that only the listening address guards the route. A proxy on the same machine opens it to all.
	OpenOnLoopback bool
}

const loopbackOnly = "anyone on this machine, or behind a proxy on it"

// Rules describes the policy, for the log and for doctor.
func (p *Policy) Rules() []Rule {
	operators := Rule{Route: "/v1", Who: "whoever has the API token"}
	if p.token == "" {
		operators = Rule{Route: "/v1", Who: loopbackOnly, OpenOnLoopback: true}
	}
	return []Rule{operators, p.imgRule(), p.signedRule(RIAPI), p.imgixRule(), p.iiifRule()}
}

func (p *Policy) imgRule() Rule {
	hasKey := len(p.signingKeys) > 0
	whollyOpen := !hasKey && slices.Contains(p.publicRoutes, string(Img))
	if whollyOpen || !hasKey && !p.publicPresets {
		return p.ruleWithoutKey(Img)
	}
	var ways []string
	if p.publicPresets {
		ways = append(ways, "anyone, for the variants that a preset names")
	}
	if hasKey {
		ways = append(ways, "signed URLs")
	}
	if !p.signNames {
		ways = append(ways, "whoever knows a content-hashed name")
	}
	return Rule{Route: pathOf(Img), Who: strings.Join(ways, "; ")}
}

func (p *Policy) signedRule(route Route) Rule {
	if len(p.signingKeys) == 0 {
		return p.ruleWithoutKey(route)
	}
	return Rule{Route: pathOf(route), Who: "signed URLs"}
}

func (p *Policy) imgixRule() Rule {
	if p.imgixToken == "" {
		return p.ruleWithoutKey(Imgix)
	}
	return Rule{Route: pathOf(Imgix), Who: "URLs signed with the imgix token"}
}

func (p *Policy) iiifRule() Rule {
	if len(p.iiifPrefixes) == 0 {
		return p.ruleWithoutKey(IIIF)
	}
	return Rule{Route: pathOf(IIIF), Who: "anyone, for the originals below " + strings.Join(p.iiifPrefixes, ", ")}
}

func (p *Policy) ruleWithoutKey(route Route) Rule {
	switch {
	case slices.Contains(p.publicRoutes, string(route)):
		return Rule{Route: pathOf(route), Who: "anyone, for every original"}
	case p.openOnLoopback:
		return Rule{Route: pathOf(route), Who: loopbackOnly, OpenOnLoopback: true}
	}
	return Rule{Route: pathOf(route), Who: "nobody"}
}

func pathOf(route Route) string { return "/" + string(route) + "/" }

// OpenDespiteToken returns the routes that an operator who has set the API token may wrongly take for guarded.
func (p *Policy) OpenDespiteToken() []string {
	if p.token == "" {
		return nil
	}
	var open []string
	for _, rule := range p.Rules() {
		if rule.OpenOnLoopback {
			open = append(open, rule.Route)
		}
	}
	return open
}
