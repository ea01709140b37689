package api

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/jsonerror"
)

// readText returns the body as UTF-8. It ignores the content type, which curl -d and SNS get wrong,
// and takes the encodings that Windows saves.
func (s *Server) readText(x *exchange) ([]byte, error) {
	limit := s.settings.API.MaxBodyBytes
	body, err := io.ReadAll(http.MaxBytesReader(x.ResponseWriter, x.request.Body, int64(limit)))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, fault.New(fault.BodyTooLarge, "the body is larger than the limit of %s", &limit)
	}
	if err != nil {
		return nil, fault.New(fault.InvalidBody, "the body could not be read: %s", whyBodyBrokeOff(err))
	}
	switch {
	case bytes.HasPrefix(body, []byte("\xff\xfe")):
		body = decodeUTF16(body, binary.LittleEndian)
	case bytes.HasPrefix(body, []byte("\xfe\xff")):
		body = decodeUTF16(body, binary.BigEndian)
	}
	if !utf8.Valid(body) {
		return nil, fault.New(fault.InvalidBody, "the body is not UTF-8; save it in that encoding")
	}
	const byteOrderMark = "\ufeff"
	return bytes.TrimPrefix(body, []byte(byteOrderMark)), nil
}

func decodeUTF16(text []byte, order binary.ByteOrder) []byte {
	units := make([]uint16, len(text)/2)
	for i := range units {
		units[i] = order.Uint16(text[2*i:])
	}
	return []byte(string(utf16.Decode(units)))
}

// readJSON decodes a body that holds exactly one value. Its errors show the example of a good body.
func readJSON[T any](s *Server, x *exchange, example string) (T, error) {
	var value T
	body, err := s.readText(x)
	if err != nil {
		return value, err
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&value)
	if errors.Is(err, io.EOF) {
		return value, fault.New(fault.InvalidBody, "the body is empty; send JSON such as %s", example)
	}
	if err != nil {
		return value, invalidJSON(example, jsonerror.Describe(body, err))
	}
	if decoder.More() {
		return value, invalidJSON(example, "more follows the first value")
	}
	return value, nil
}

func invalidJSON(example, reason string) error {
	return fault.New(fault.InvalidBody, "the body is not JSON such as %s: %s", example, reason)
}

// parameters reads the query of a route that takes no transforms, and refuses names that are not known.
func (x *exchange) parameters(known ...string) (url.Values, error) {
	// ParseQuery would refuse a semicolon, which a source's path may hold.
	values, err := url.ParseQuery(strings.ReplaceAll(x.query, ";", "%3B"))
	if err != nil {
		return nil, fault.New(fault.InvalidURL, "the query has a broken %% escape; write a literal %% as %%25")
	}
	for name := range values {
		if !slices.Contains(known, name) {
			return nil, fault.New(fault.InvalidValue,
				"%.40q is not a parameter of this route, which takes %s", name, strings.Join(known, ", "))
		}
		value := values.Get(name)
		if !utf8.ValidString(value) || strings.ContainsRune(value, 0) {
			return nil, fault.New(fault.InvalidValue, "%s: it must be UTF-8 text", name)
		}
	}
	return values, nil
}
