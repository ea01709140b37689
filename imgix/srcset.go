package imgix

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

func has(params []Param, name string) bool {
	return slices.ContainsFunc(params, func(p Param) bool { return p.Name == name })
}

// replace returns a copy of params that ends with param, and has no other of that name.
func replace(params []Param, param Param) []Param {
	others := slices.DeleteFunc(slices.Clone(params), func(p Param) bool { return p.Name == param.Name })
	return append(others, param)
}

func defaultWidths() []int {
	const widest = 8192
	var widths []int
	for width := 100.0; width < widest; width *= 1.16 {
		widths = append(widths, int(math.Round(width)))
	}
	return append(widths, widest)
}

// Srcset returns the value of a srcset attribute. If params fix a width or a
// height, it offers pixel densities 1 to 5, at falling quality unless params
// set q. Otherwise it offers widths from 100 to 8192, each 16% above the last.
func (b Builder) Srcset(path string, params ...Param) string {
	if !has(params, "w") && !has(params, "h") {
		return b.SrcsetOfWidths(path, defaultWidths(), params...)
	}
	var candidates []string
	for i, quality := range []int{75, 50, 35, 23, 20} {
		density := i + 1
		dense := replace(params, P("dpr", density))
		if !has(params, "q") {
			dense = append(dense, P("q", quality))
		}
		candidates = append(candidates, fmt.Sprintf("%s %dx", b.URL(path, dense...), density))
	}
	return strings.Join(candidates, ", ")
}

// SrcsetOfWidths returns the value of a srcset attribute that offers these widths.
func (b Builder) SrcsetOfWidths(path string, widths []int, params ...Param) string {
	candidates := make([]string, len(widths))
	for i, width := range widths {
		sized := replace(params, P("w", width))
		candidates[i] = fmt.Sprintf("%s %dw", b.URL(path, sized...), width)
	}
	return strings.Join(candidates, ", ")
}
