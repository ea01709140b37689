package doctor

import (
	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/base/config"
)

// examineAccess says who can read what. No rule is a failure, since each may be meant.
func examineAccess(settings config.API) []Finding {
	var findings []Finding
	for _, rule := range access.NewPolicy(settings, nil).Rules() {
		findings = append(findings, passed("Access "+rule.Route, rule.Who))
	}
	return findings
}
