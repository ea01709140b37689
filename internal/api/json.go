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
)

func writeAs[T any](x *exchange, status int, mediaType string, body T) {
	x.Header().Set("Content-Type", mediaType)
	x.WriteHeader(status)
	encoder := json.NewEncoder(x)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(body) // it fails only if the client has gone
}

// reply lets a handler end with the call that gives its answer.
func reply[T any](x *exchange, status int, body T, err error) error {
	if err == nil {
		writeAs(x, status, "application/json", body)
	}
	return err
}

func noContent(x *exchange, err error) error {
	if err == nil {
		x.WriteHeader(http.StatusNoContent)
	}
	return err
}

func writeText(x *exchange, text string) error {
	x.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(x, text)
	return nil
}

// readText ignores the content type, which curl -d and SNS get wrong, and takes the encodings that Windows saves.
func (s *Server) readText(x *exchange) ([]byte, error) {
	limit := s.settings.API.MaxBodyBytes
	body, err := io.ReadAll(http.MaxBytesReader(x.ResponseWriter, x.request.Body, int64(limit)))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, fault.New(fault.BodyTooLarge, "the body is larger than the limit of %s", &limit)
	}
	if err != nil {
		return nil, fault.New(fault.InvalidBody, "the body could not be read: %v", err)
	}
	for mark, order := range map[string]binary.ByteOrder{"\xff\xfe": binary.LittleEndian, "\xfe\xff": binary.BigEndian} {
		if bytes.HasPrefix(body, []byte(mark)) {
			units := make([]uint16, len(body)/2)
			_, _ = binary.Decode(body, order, units) // the slice is sized to fit
			body = []byte(string(utf16.Decode(units)))
		}
	}
	if !utf8.Valid(body) {
		return nil, fault.New(fault.InvalidBody, "the body is not UTF-8; save it in that encoding")
	}
	return bytes.TrimPrefix(body, []byte("\ufeff")), nil
}

func readJSON[T any](s *Server, x *exchange, example string) (value T, err error) {
	body, err := s.readText(x)
	if err != nil {
		return value, err
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&value); err == nil && decoder.More() {
		err = errors.New("more follows the first value")
	}
	if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrongType.Field != "" {
		err = errors.New(wrongType.Field + " must be a string")
	}
	switch {
	case errors.Is(err, io.EOF):
		return value, fault.New(fault.InvalidBody, "the body is empty; send JSON such as %s", example)
	case err != nil:
		return value, fault.New(fault.InvalidBody, "the body is not JSON such as %s: %s", example, strings.TrimPrefix(err.Error(), "json: "))
	}
	return value, nil
}

// parameters reads the query of a route that takes no transforms.
func (x *exchange) parameters(known ...string) (url.Values, error) {
	values, err := url.ParseQuery(strings.ReplaceAll(x.query, ";", "%3B"))
	if err != nil {
		return nil, fault.New(fault.InvalidURL, "the query has a broken %% escape; write a literal %% as %%25")
	}
	for name := range values {
		if !slices.Contains(known, name) {
			return nil, fault.New(fault.InvalidValue, "%.40q is not a parameter of this route, which takes %s", name, strings.Join(known, ", "))
		}
		if value := values.Get(name); !utf8.ValidString(value) || strings.ContainsRune(value, 0) {
			return nil, fault.New(fault.InvalidValue, "%s: it must be UTF-8 text", name)
		}
	}
	return values, nil
}
