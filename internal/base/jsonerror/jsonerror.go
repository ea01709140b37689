// Package jsonerror words the errors of encoding/json for someone who wrote the JSON, and does not know Go.
package jsonerror

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"unicode/utf8"
)

// Describe says what is wrong with a text that could not be decoded.
func Describe(text []byte, err error) string {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return describeSyntax(text, syntax)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return endsEarly
	}
	if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return describeType(wrongType)
	}
	// This error has no type of its own.
	if name, isUnknown := strings.CutPrefix(err.Error(), "json: unknown field "); isUnknown {
		return fmt.Sprintf("there is no field %.60s", name)
	}
	return "a value has the wrong form"
}

const endsEarly = "it ends before its value does"

func describeSyntax(text []byte, syntax *json.SyntaxError) string {
	at := int(syntax.Offset) - 1
	if at < 0 || at >= len(text) || strings.HasPrefix(syntax.Error(), "unexpected end") {
		return endsEarly
	}
	before := text[:at]
	line := bytes.Count(before, []byte("\n")) + 1
	column := utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:]) + 1
	character, _ := utf8.DecodeRune(text[at:])
	return fmt.Sprintf("%q is out of place at line %d, column %d", string(character), line, column)
}

func describeType(wrong *json.UnmarshalTypeError) string {
	// The path to a field has the Go names of embedded structs in it.
	name := wrong.Field[strings.LastIndexByte(wrong.Field, '.')+1:]
	if name == "" {
		name = "it"
	}
	return name + " must be " + describeKind(wrong.Type)
}

func describeKind(wanted reflect.Type) string {
	zero := reflect.Zero(wanted)
	switch {
	case wanted.Kind() == reflect.Pointer:
		return describeKind(wanted.Elem())
	case wanted.Kind() == reflect.String:
		return "a string"
	case wanted.Kind() == reflect.Bool:
		return "true or false"
	case wanted.Kind() == reflect.Slice:
		return "a list"
	case zero.CanInt() || zero.CanUint():
		return "a whole number of at most 18 digits, without quotes"
	case zero.CanFloat():
		return "a number"
	default:
		return "an object"
	}
}
