package ingest

import (
	"fmt"
	"path"
	"regexp"
	"strings"
)

// wildcards are the characters that make a glob more than one path.
const wildcards = `*?[{\`

// A patternMistake is a glob that is valid, but probably not what was meant.
type patternMistake struct {
	effect string // what the glob does, as the rest of a sentence
	better string // the glob that was probably meant, if there is one
}

var (
	starsAfterName  = regexp.MustCompile(`([^/{,])\*\*($|/)`)
	starsBeforeName = regexp.MustCompile(`(^|/)\*\*([^/*,}])`)
	choices         = regexp.MustCompile(`\{[^}]*\}`)
	secondGlob      = regexp.MustCompile(`\*.*[,;|].*\*`)
)

// findPatternMistake looks at the glob alone, so it finds a mistake before the first original is stored.
func findPatternMistake(match string) (mistake patternMistake, found bool) {
	glob := strings.TrimPrefix(match, "/")
	hasWildcard := strings.ContainsAny(glob, wildcards)
	switch {
	case glob == "" || glob == "." || glob == "./":
		return patternMistake{effect: "matches no original", better: "**"}, true
	case strings.Contains(glob, "://"):
		return patternMistake{effect: "is compared with paths in the source bucket, which have no scheme, host or bucket"}, true
	case strings.HasPrefix(glob, "./"):
		return patternMistake{effect: "matches no original, since no path starts with ./", better: strings.TrimPrefix(glob, "./")}, true
	case strings.HasPrefix(glob, "^") || strings.HasSuffix(glob, "$") || strings.HasPrefix(glob, "!"):
		return patternMistake{effect: "is read as a glob, in which ^, $ and ! are plain characters"}, true
	case secondGlob.MatchString(choices.ReplaceAllString(glob, "")):
		return patternMistake{effect: "is read as one glob; write choices in braces, as in **/*.{jpg,png}"}, true
	case strings.HasSuffix(glob, "/") && !strings.HasSuffix(glob, "**/"):
		return patternMistake{effect: "names a folder, and matches nothing in it", better: glob + "**"}, true
	case strings.HasSuffix(glob, "/"):
		return patternMistake{effect: "ends in a slash, which no path does", better: strings.TrimSuffix(glob, "/")}, true
	case starsBeforeName.MatchString(glob) || starsAfterName.MatchString(glob):
		better := starsAfterName.ReplaceAllString(starsBeforeName.ReplaceAllString(glob, "$1**/*$2"), "$1*/**$2")
		return patternMistake{effect: "does not cross folders, since ** does so only between slashes", better: better}, true
	case !hasWildcard && path.Ext(glob) == "":
		return patternMistake{effect: "matches only a file of that name, and nothing in a folder", better: glob + "/**"}, true
	case glob == "*":
		return patternMistake{effect: "matches nothing inside a folder", better: "**"}, true
	case strings.Contains(glob, "*") && !strings.Contains(glob, "/") && !strings.Contains(glob, "**"):
		return patternMistake{effect: "matches nothing inside a folder", better: "**/" + glob}, true
	}
	return patternMistake{}, false
}

func (m patternMistake) describe(match string) string {
	if m.better == "" {
		return fmt.Sprintf("match: %q %s", match, m.effect)
	}
	return fmt.Sprintf("match: %q %s; did you mean %q?", match, m.effect, m.better)
}

// PatternWarning returns a sentence about a preset's glob that is probably a mistake, or "".
func PatternWarning(match string) string {
	mistake, found := findPatternMistake(match)
	if !found {
		return ""
	}
	return mistake.describe(match)
}

// literalFolder returns the folder, with its slash, outside which a glob matches nothing.
func literalFolder(match string) string {
	literal := strings.TrimPrefix(match, "/")
	if at := strings.IndexAny(literal, wildcards); at >= 0 {
		literal = literal[:at]
	}
	folder, _ := path.Split(literal)
	return folder
}
