package imgix

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

func named(names ...string) func(Param) bool {
	return func(p Param) bool { return slices.Contains(names, p.Name) }
}

// Srcset returns the value of a srcset attribute. If params fix a width or a
// height, it offers pixel densities 1 to 5, at falling quality unless params
// set q. Otherwise it offers widths from 100 to 8192, each 16% above the last.
func (b Builder) Srcset(path string, params ...Param) string {
	if !slices.ContainsFunc(params, named("w", "h")) {
		var widths []int
		for width := 100.0; width < 8192; width *= 1.16 {
			widths = append(widths, int(math.Round(width)))
		}
		return b.SrcsetOfWidths(path, append(widths, 8192), params...)
	}
	var candidates []string
	for i, quality := range []int{75, 50, 35, 23, 20} {
		dense := append(slices.DeleteFunc(slices.Clone(params), named("dpr")), P("dpr", i+1))
		if !slices.ContainsFunc(params, named("q")) {
			dense = append(dense, P("q", quality))
		}
		candidates = append(candidates, fmt.Sprintf("%s %dx", b.URL(path, dense...), i+1))
	}
	return strings.Join(candidates, ", ")
}

// SrcsetOfWidths returns the value of a srcset attribute that offers these widths.
func (b Builder) SrcsetOfWidths(path string, widths []int, params ...Param) string {
	others := slices.Clip(slices.DeleteFunc(slices.Clone(params), named("w")))
	candidates := make([]string, len(widths))
	for i, width := range widths {
		candidates[i] = fmt.Sprintf("%s %dw", b.URL(path, append(others, P("w", width))...), width)
	}
	return strings.Join(candidates, ", ")
}
