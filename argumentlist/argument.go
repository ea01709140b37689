package argumentlist

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// An argument ties one type of value to one field of a Config.
type argument struct {
	// accepts describes the valid values, for errors and for the manual.
	accepts string
	// set parses text into the field, and reports whether it was valid.
	set func(c *Config, text string) bool
	// get returns the canonical spelling, and false if the field is unset.
	get   func(c *Config) (string, bool)
	unset func(c *Config)
	// freeText means that a value may hold a semicolon, written as %3B.
	freeText bool
}

// bind makes an argument from a field, and from the functions that read and print its value.
func bind[T comparable](field func(*Config) *T, accepts string, parse func(string) (T, bool), spell func(T) string) argument {
	return argument{
		accepts: accepts,
		set: func(c *Config, text string) (ok bool) {
			*field(c), ok = parse(text)
			return ok
		},
		get: func(c *Config) (string, bool) {
			var unset T
			if *field(c) == unset {
				return "", false
			}
			return spell(*field(c)), true
		},
		unset: func(c *Config) {
			var unset T
			*field(c) = unset
		},
	}
}

func parseBool(text string) (value, ok bool) {
	switch strings.ToLower(text) {
	case "", "true":
		return true, true
	case "false":
		return false, true
	}
	return false, false
}

func boolean(field func(*Config) *bool) argument {
	return bind(field, "true, false or no value", parseBool, func(bool) string { return "" })
}

// negated is for a keyword that is true by default, so that its field is unset by default.
func negated(field func(*Config) *bool) argument {
	parse := func(text string) (bool, bool) {
		value, ok := parseBool(text)
		return !value, ok
	}
	return bind(field, "true or false", parse, func(bool) string { return "false" })
}

type numeric interface{ int | float64 }

// inRange returns the description and the parser of the numbers from least to most.
func inRange[T numeric](least, most T) (accepts string, parse func(string) (T, bool)) {
	whole := T(1)/T(2) == 0 // only integer division gives 0
	kind := "a number"
	if whole {
		kind = "a whole number"
	}
	accepts = fmt.Sprintf("%s from %s to %s", kind, spellNumber(least), spellNumber(most))
	return accepts, func(text string) (T, bool) {
		value, ok := parseNumber(text)
		if !ok || value < float64(least) || value > float64(most) {
			return 0, false
		}
		if whole && strings.Contains(text, ".") {
			return 0, false
		}
		return T(value), true
	}
}

func spellNumber[T numeric](value T) string { return formatNumber(float64(value)) }

func number[T numeric](field func(*Config) *T, least, most T) argument {
	accepts, parse := inRange(least, most)
	return bind(field, accepts, parse, spellNumber)
}

func optional[T numeric](field func(*Config) *Optional[T], least, most T) argument {
	accepts, parse := inRange(least, most)
	parseOptional := func(text string) (Optional[T], bool) {
		value, ok := parse(text)
		return Some(value), ok
	}
	spell := func(o Optional[T]) string { return spellNumber(o.Value) }
	return bind(field, accepts, parseOptional, spell)
}

func spellString[T ~string](value T) string { return string(value) }

// choice accepts the given values and their aliases, in any letter case.
func choice[T ~string](field func(*Config) *T, aliases map[string]T, values ...T) argument {
	var names []string
	for _, value := range values {
		names = append(names, string(value))
	}
	names = append(names, slices.Sorted(maps.Keys(aliases))...)
	parse := func(text string) (T, bool) {
		text = strings.ToLower(text)
		if value, ok := aliases[text]; ok {
			return value, true
		}
		return T(text), slices.Contains(values, T(text))
	}
	return bind(field, "one of "+strings.Join(names, ", "), parse, spellString)
}

func compass(field func(*Config) *Position) argument {
	bound := choice(field, positionAliases, compassPoints...)
	bound.accepts = "center, a compass point such as northwest, or a side such as top"
	return bound
}

func color(field func(*Config) *Color) argument {
	return bind(field, "a hex colour: rgb, rgba, rrggbb or rrggbbaa, with any # written as %23", ParseColor, spellString)
}

func literal(field func(*Config) *string, longest int) argument {
	parse := func(text string) (string, bool) { return text, isText(text, longest) }
	bound := bind(field, "UTF-8 text of at most "+strconv.Itoa(longest)+" bytes", parse, spellString)
	bound.freeText = true
	return bound
}

func isText(text string, longest int) bool {
	return len(text) <= longest && utf8.ValidString(text) && !strings.ContainsRune(text, 0)
}

// overlay refuses an empty path, so that a template's unset variable does not publish a picture without its watermark.
func overlay(field func(*Config) *string) argument {
	parse := func(text string) (string, bool) {
		path := strings.TrimPrefix(text, "/")
		return path, path != "" && path[0] != '/' && isText(path, 2048)
	}
	bound := bind(field, "the path or URL of an original, of at most 2048 bytes", parse, spellString)
	bound.freeText = true
	return bound
}

var fontName = regexp.MustCompile(`^[\pL\d -]+$`)

func font(field func(*Config) *string) argument {
	parse := func(text string) (string, bool) { return text, len(text) <= 128 && fontName.MatchString(text) }
	return bind(field, "a font's name in letters, digits, spaces and dashes, of at most 128 bytes", parse, spellString)
}

func subsampling(field func(*Config) *int) argument {
	parse := func(text string) (int, bool) {
		value, err := strconv.Atoi(text)
		return value, err == nil && (value == 420 || value == 444)
	}
	return bind(field, "420 or 444", parse, strconv.Itoa)
}

func region(field func(*Config) *Region) argument {
	return bind(field, "x,y,w,h, pct:x,y,w,h, edges:left,top,right,bottom or square", ParseRegion, spellString)
}

func radius(field func(*Config) *Radius) argument {
	parse := func(text string) (Radius, bool) {
		if strings.EqualFold(text, string(Ellipse)) {
			return Ellipse, true
		}
		corners, ok := Radius(text).Corners()
		return NewRadius(corners), ok
	}
	return bind(field, "a whole number from 0 to 65535, four of them with commas, or max", parse, spellString)
}

func duotone(field func(*Config) *Duotone) argument {
	parse := func(text string) (Duotone, bool) {
		first, second := Duotone(text).Colors()
		dark, okDark := ParseColor(string(first))
		light, okLight := ParseColor(string(second))
		opaque := dark.Channels()[3] == 255 && light.Channels()[3] == 255
		return NewDuotone(dark, light), okDark && okLight && opaque
	}
	return bind(field, "two opaque hex colours: dark,light", parse, spellString)
}

// DefaultTrim is the tolerance of a trim that names none. It passes over the noise of a JPEG.
const DefaultTrim = 16

func trim(field func(*Config) *Optional[int]) argument {
	accepts, parseTolerance := inRange(0, 255)
	parse := func(text string) (Optional[int], bool) {
		on, isBool := parseBool(text)
		if !isBool {
			tolerance, ok := parseTolerance(text)
			return Some(tolerance), ok
		}
		if on {
			return Some(DefaultTrim), true
		}
		return Optional[int]{}, true
	}
	spell := func(tolerance Optional[int]) string {
		if tolerance.Value == DefaultTrim {
			return ""
		}
		return spellNumber(tolerance.Value)
	}
	return bind(field, "true, false, no value, or "+accepts, parse, spell)
}
