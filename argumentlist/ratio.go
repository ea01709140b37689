package argumentlist

import (
	"math"
	"strings"
)

func ratio(field func(*Config) *float64) argument {
	return bind(field, "a ratio such as 16:9 or 1.5, from 0.0001 to 10000", parseRatio, spellRatio)
}

func parseRatio(text string) (float64, bool) {
	width, height, found := strings.Cut(text, ":")
	if !found {
		height = "1"
	}
	across, okAcross := parseNumber(width)
	down, okDown := parseNumber(height)
	value := across / down
	return value, okAcross && okDown && down > 0 && value >= 0.0001 && value <= 10000
}

// spellRatio writes a number of many digits as the whole numbers that divide to exactly it, if there are any: 16:9.
func spellRatio(value float64) string {
	const (
		longestDecimal = 8
		largestDivisor = 100_000
	)
	decimal := formatNumber(value)
	if len(decimal) <= longestDecimal {
		return decimal
	}
	// The divisors that are worth a try are those of the number's continued fraction.
	rest := value
	previous, down := 0.0, 1.0
	for down <= largestDivisor {
		across := math.Round(value * down)
		if across/down == value {
			return formatNumber(across) + ":" + formatNumber(down)
		}
		rest = 1 / (rest - math.Floor(rest))
		previous, down = down, math.Floor(rest)*down+previous
	}
	return decimal
}
