// Package duration reads lengths of time as people write them, which includes days and weeks.
package duration

import (
	"errors"
	"math"
	"regexp"
	"strings"
	"time"
)

var errSyntax = errors.New("want a duration with its unit, such as 30s, 5m, 24h or 7d")

var longUnit = regexp.MustCompile(`^([0-9.]+)([dw])`)

// Parse takes all that time.ParseDuration does. Weeks and days may come first, as in 7d or 1d12h. A day has 24 hours.
func Parse(text string) (time.Duration, error) {
	if plain, err := time.ParseDuration(text); err == nil {
		return plain, nil
	}
	rest, isNegative := strings.CutPrefix(text, "-")
	if rest == "" {
		return 0, errSyntax
	}
	var total time.Duration
	for rest != "" {
		part, after, err := cutPart(rest)
		if err != nil || part > math.MaxInt64-total {
			return 0, errSyntax
		}
		total += part
		rest = after
	}
	if isNegative {
		return -total, nil
	}
	return total, nil
}

// cutPart reads a leading number of weeks or days, or else the whole text.
func cutPart(text string) (part time.Duration, rest string, err error) {
	match := longUnit.FindStringSubmatch(text)
	if match == nil {
		if strings.ContainsAny(text, "+-") {
			return 0, "", errSyntax
		}
		part, err = time.ParseDuration(text)
		return part, "", err
	}
	hoursPerUnit := time.Duration(24)
	if match[2] == "w" {
		hoursPerUnit *= 7
	}
	asHours, err := time.ParseDuration(match[1] + "h")
	if err != nil || asHours > math.MaxInt64/hoursPerUnit {
		return 0, "", errSyntax
	}
	return asHours * hoursPerUnit, text[len(match[0]):], nil
}

// Flag makes a time.Duration a pflag.Value that is read by Parse.
type Flag time.Duration

// Set implements pflag.Value.
func (f *Flag) Set(text string) error {
	parsed, err := Parse(text)
	if err != nil {
		return err
	}
	*f = Flag(parsed)
	return nil
}

func (f *Flag) String() string {
	if *f == 0 {
		return "0" // With this spelling, pflag leaves the default out of the help.
	}
	return time.Duration(*f).String()
}

// Type implements pflag.Value.
func (*Flag) Type() string { return "duration" }
