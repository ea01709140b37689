// Package naming gives derivatives content-hashed names, from which they can
// be rebuilt: DIR/NAME.pagespeed.icOPTIONS.HASH.EXT. The marker "pagespeed.ic"
// is the one that mod_pagespeed puts in the names of the images that it rewrites.
package naming

import (
	"crypto/subtle"
	"fmt"
	"net/url"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
)

// hashDigits is 96 bits of the derivative's SHA-256.
const hashDigits = 24

// Name is a derivative's name, taken apart.
type Name struct {
	Source string
	Config argumentlist.Config
	Hash   string
	Ext    string
}

// New names a derivative, given the SHA-256 of its bytes in hexadecimal.
func New(source string, config argumentlist.Config, sha256 string, format argumentlist.Format) Name {
	return Name{Source: source, Config: config, Hash: sha256[:hashDigits], Ext: string(format)}
}

// Matches reports whether the name is that of these very bytes.
func (n Name) Matches(sha256 string, format argumentlist.Format) bool {
	if len(n.Hash) != hashDigits || n.Ext != string(format) {
		return false
	}
	return subtle.ConstantTimeCompare([]byte(n.Hash), []byte(sha256[:hashDigits])) == 1
}

// String returns the name as an escaped path, with a leading slash.
func (n Name) String() string {
	return client.EscapePath(n.Source) + ".pagespeed.ic" + spellOptions(n.Config) + "." + n.Hash + "." + n.Ext
}

// Parse reads a decoded path without its leading slash. It reports false for a path that is no derivative's name.
// The fields are matched from the right, so the source's own name may hold dots.
func Parse(path string) (name Name, isName bool, err error) {
	var fields [4]string // "pagespeed", the options, the hash and the extension
	for i := len(fields) - 1; i >= 0; i-- {
		dot := strings.LastIndexByte(path, '.')
		if dot < 0 || strings.Contains(path[dot:], "/") {
			return Name{}, false, nil
		}
		fields[i] = path[dot+1:]
		path = path[:dot]
	}
	options, isImage := strings.CutPrefix(fields[1], "ic")
	if fields[0] != "pagespeed" || !isImage {
		return Name{}, false, nil
	}
	config, err := argumentlist.ParseConfig(queryOf(options))
	return Name{Source: path, Config: config, Hash: fields[2], Ext: fields[3]}, true, err
}

// punctuated are the transforms whose values are several numbers or colours. Their punctuation is spelled in letters: 16x9.
var punctuated = map[string]bool{"aspect": true, "region": true, "radius": true, "duotone": true}

var (
	toLetters = strings.NewReplacer("pct:", "pct", "edges:", "edges", ":", "x", ",", "x", "-", "minus")
	// A name may have the escaped punctuation too, so the words that already have their colon stay as they are.
	fromLetters = strings.NewReplacer(
		"pct%3A", "pct%3A", "pct", "pct:", "edges%3A", "edges%3A", "edges", "edges:", "max", "max", "minus", "-", "x", ",")
)

// spellOptions writes each transform as -KEY or -KEY_VALUE. In a value, a dot
// is "_", and any other byte but a letter or a digit is "~" and two hex digits.
func spellOptions(config argumentlist.Config) string {
	var options strings.Builder
	for field := range strings.FieldsFuncSeq(config.Query(), func(r rune) bool { return r == '&' }) {
		key, escaped, hasValue := strings.Cut(field, "=")
		options.WriteString("-" + key)
		if hasValue {
			options.WriteByte('_')
		}
		value, _ := url.QueryUnescape(escaped) // Query has just escaped it
		if punctuated[key] {
			value = toLetters.Replace(value)
		}
		for _, c := range []byte(value) {
			switch {
			case c == '.':
				options.WriteByte('_')
			case '0' <= c && c <= '9', 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z':
				options.WriteByte(c)
			default:
				fmt.Fprintf(&options, "~%02X", c)
			}
		}
	}
	return options.String()
}

var unescapes = strings.NewReplacer("_", ".", "~", "%")

// queryOf undoes spellOptions, and returns a query for ParseConfig.
func queryOf(options string) string {
	fields := strings.Split(options, "-")
	for i, field := range fields {
		key, value, hasValue := strings.Cut(field, "_")
		if !hasValue {
			continue
		}
		value = unescapes.Replace(value)
		if key == "aspect" {
			value = strings.ReplaceAll(value, "x", ":")
		} else if punctuated[key] {
			value = fromLetters.Replace(value)
		}
		fields[i] = key + "=" + value
	}
	return strings.Join(fields, "&")
}
