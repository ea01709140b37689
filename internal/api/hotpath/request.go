package hotpath

import (
	"bytes"
	"slices"
)

// A request is the head of a GET, as far as an answer depends on it.
type request struct {
	host   []byte
	target []byte
	// isPlain means that no header asks for another answer than the target's own.
	isPlain bool
}

var lineEnd = []byte("\r\n")

// bodyHeaders mean that more than the head belongs to the request, or that another protocol follows.
var bodyHeaders = []string{"content-length", "transfer-encoding", "upgrade"}

// answerHeaders can change the answer, or what is recorded of it.
var answerHeaders = []string{
	"range", "if-match", "if-none-match", "if-range", "if-modified-since", "if-unmodified-since",
	"expect", "x-forwarded-host", "x-request-id",
}

// scanRequest reports whether data is exactly one GET without a body, in the strictest form. Any doubt is left to net/http.
func scanRequest(data []byte) (found request, isWhole bool) {
	line, rest, _ := bytes.Cut(data, lineEnd)
	line, isGet := bytes.CutPrefix(line, []byte("GET "))
	target, isHTTP11 := bytes.CutSuffix(line, []byte(" HTTP/1.1"))
	if !isGet || !isHTTP11 || hasControl(target) {
		return request{}, false
	}
	found = request{target: target, isPlain: true}
	for {
		var ended bool
		line, rest, ended = bytes.Cut(rest, lineEnd)
		if !ended {
			return request{}, false
		}
		if len(line) == 0 {
			return found, len(rest) == 0
		}
		name, value, hasColon := bytes.Cut(line, []byte(":"))
		if !hasColon || !isHeaderName(name) || hasControl(value) || isOneOf(name, bodyHeaders) {
			return request{}, false
		}
		found.note(name, bytes.Trim(value, " "))
	}
}

func (r *request) note(name, value []byte) {
	switch {
	case is(name, "host") && r.host == nil:
		r.host = value
	case is(name, "connection"):
		r.isPlain = r.isPlain && is(value, "keep-alive")
	case is(name, "host"), isOneOf(name, answerHeaders):
		r.isPlain = false
	}
}

func is(text []byte, word string) bool {
	return len(text) == len(word) && bytes.EqualFold(text, []byte(word))
}

func isOneOf(name []byte, words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return is(name, word) })
}

func hasControl(text []byte) bool {
	return slices.ContainsFunc(text, func(c byte) bool { return c < ' ' || c == 0x7f })
}

func isHeaderName(name []byte) bool {
	isOther := func(c byte) bool {
		isLetter := 'a' <= c|0x20 && c|0x20 <= 'z'
		isDigit := '0' <= c && c <= '9'
		return !isLetter && !isDigit && c != '-' && c != '_'
	}
	return len(name) > 0 && !slices.ContainsFunc(name, isOther)
}
