package dialect

import (
	"cmp"
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
)

// Accepts holds the formats that a client reads beyond those that every browser does.
type Accepts struct {
	AVIF bool
	WebP bool
}

// BestFormats keeps one of each group of configs that differ in their format alone: the one that suits the client and the source best.
func BestFormats(configs []argumentlist.Config, source Source, accepts Accepts) []argumentlist.Config {
	var best []argumentlist.Config
	for _, config := range configs {
		at := slices.IndexFunc(best, func(other argumentlist.Config) bool { return SameButForFormat(config, other) })
		if at < 0 {
			best = append(best, config)
			continue
		}
		if formatRank(config, source, accepts) < formatRank(best[at], source, accepts) {
			best[at] = config
		}
	}
	return best
}

// SameButForFormat reports whether two configs are equal once their formats are left aside.
func SameButForFormat(a, b argumentlist.Config) bool {
	a.Format = b.Format
	return a == b
}

// formatRank is lower for a better format. One that the client may not read comes last, but is still better than no picture.
func formatRank(config argumentlist.Config, source Source, accepts Accepts) int {
	animated := source.Frames > 1 && config.Page == 0
	var order []argumentlist.Format
	if accepts.AVIF && !animated {
		order = append(order, argumentlist.AVIF)
	}
	if accepts.WebP {
		order = append(order, argumentlist.WebP)
	}
	if animated {
		order = append(order, argumentlist.GIF)
	}
	if source.Alpha {
		order = append(order, argumentlist.PNG)
	}
	order = append(order, argumentlist.JPEG, argumentlist.PNG, argumentlist.GIF)
	if accepts.AVIF {
		order = append(order, argumentlist.AVIF) // for an animation, which it shows as a still
	}
	order = append(order, argumentlist.WebP, argumentlist.AVIF)

	rank := slices.Index(order, cmp.Or(config.Format, plan.DefaultFormat(source.Format, source.Alpha)))
	if rank < 0 {
		return len(order)
	}
	return rank
}
