package apiserver

import (
	"context"
	"log/slog"
	"strings"

	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/base/config"
)

// logAccess says who can read what.
func logAccess(ctx context.Context, settings config.API) {
	policy := access.NewPolicy(settings, nil)
	for _, rule := range policy.Rules() {
		slog.InfoContext(ctx, "access", "route", rule.Route, "readable_by", rule.Who)
	}
	if open := policy.OpenDespiteToken(); len(open) > 0 {
		slog.WarnContext(ctx, "the API token does not guard "+strings.Join(open, ", ")+", so a proxy on this machine would serve "+
			"every original to anyone; set OFFPRINT_PUBLIC=presets or OFFPRINT_SIGNING_KEY to close them")
	}
}
