package argumentlist

import (
	"fmt"
	"strconv"
)

// Error is a refused URL. Code is stable, and Detail names the parameter and what it accepts.
type Error struct {
	// Code is one of invalid_url, unknown_parameter, duplicate_parameter,
	// invalid_value and limit_exceeded.
	Code   string
	Detail string
}

func (e *Error) Error() string { return e.Detail }

func invalidURL(detail string) *Error { return &Error{Code: "invalid_url", Detail: detail} }

func invalidValue(keyword, value, accepts string) *Error {
	return &Error{Code: "invalid_value", Detail: fmt.Sprintf("%s: %s is not %s", keyword, quote(value), accepts)}
}

func duplicate(name, first, second string) *Error {
	detail := fmt.Sprintf("%s and %s both set %s: give it once, and separate several values with ;",
		quote(first), quote(second), name)
	return &Error{Code: "duplicate_parameter", Detail: detail}
}

func overLimit(what string, got, limit int) *Error {
	return &Error{Code: "limit_exceeded", Detail: fmt.Sprintf("%s: %d is more than the limit of %d", what, got, limit)}
}

func unknown(keyword string) *Error {
	advice := "docs/transforms.md lists them"
	if nearest := nearestKeyword(keyword); nearest != "" {
		advice = "did you mean " + nearest + "?"
	}
	return &Error{Code: "unknown_parameter", Detail: quote(keyword) + " is not a transform; " + advice}
}

// quote keeps a message short and printable, whatever the user sent.
func quote(text string) string {
	const longest = 48
	if len(text) > longest {
		text = text[:longest] + "..."
	}
	return strconv.Quote(text)
}
