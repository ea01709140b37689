// Package deferred carries the variants that wait for a source's dimensions between the dialects and the job store.
// Neither of those imports the other.
package deferred

import (
	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/jobs"
)

// Stored returns the form in which a job keeps deferred variants.
func Stored(variants []dialect.Deferred) []jobs.Deferred {
	var stored []jobs.Deferred
	for _, variant := range variants {
		stored = append(stored, jobs.Deferred{Rule: variant.Rule.String(), Config: variant.Config})
	}
	return stored
}

// Source returns what the dialects need of what a worker has learnt.
func Source(info jobs.SourceInfo) dialect.Source {
	return dialect.Source{
		Size:   plan.Size{W: info.Width, H: info.Height},
		Format: info.Format,
		Frames: info.Frames,
		Alpha:  info.Alpha,
	}
}

// Expand names the variants that a job has stored. It is the job store's Options.Expand.
func Expand(stored jobs.Deferred, info jobs.SourceInfo) ([]argumentlist.Config, error) {
	rule, err := dialect.ParseRule(stored.Rule)
	if err != nil {
		return nil, err
	}
	return dialect.Deferred{Rule: rule, Config: stored.Config}.Expand(Source(info))
}
