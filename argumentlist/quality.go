package argumentlist

import (
	"strconv"
	"strings"
)

// DefaultScore is the SSIMULACRA2 score that quality=auto seeks if it names none.
const DefaultScore = 75

// quality is a number for the encoder, or auto with a score. The two fields exclude each other.
func quality() argument {
	_, parseNumber := inRange(1, 100)
	_, parseScore := inRange(1.0, 100.0)
	set := func(c *Config, text string) (ok bool) {
		c.Quality = 0
		c.QualityScore = 0
		score, isAuto := strings.CutPrefix(strings.ToLower(text), "auto")
		switch {
		case !isAuto:
			c.Quality, ok = parseNumber(text)
		case score == "":
			c.QualityScore, ok = DefaultScore, true
		default:
			c.QualityScore, ok = parseScore(strings.TrimPrefix(score, ":"))
		}
		return ok
	}
	return argument{accepts: "a whole number from 1 to 100, auto, or auto:SCORE", set: set, get: spellQuality}
}

// spellQuality leaves out the colon, which a content-hashed name would have to escape.
func spellQuality(c *Config) (string, bool) {
	switch {
	case c.QualityScore == DefaultScore:
		return "auto", true
	case c.QualityScore != 0:
		return "auto" + formatNumber(c.QualityScore), true
	case c.Quality != 0:
		return strconv.Itoa(c.Quality), true
	}
	return "", false
}
