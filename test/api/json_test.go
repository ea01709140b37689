package api_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAMistakeInJSONIsPutIntoPlainWords(t *testing.T) {
	s := startWithoutWorker(t)
	for body, cause := range map[string]string{
		`[]`:                     "it must be an object",
		`"a.jpg"`:                "it must be an object",
		`{"path": "a.jpg"`:       "it ends before its value does",
		"{\n\"path\": \"é\",}":   `"}" is out of place at line 2, column 13`,
		`{“path”: 1}`:            `"“" is out of place at line 1, column 2`,
		`{"path": "a.jpg"} 1`:    "more follows the first value",
		`{"maxBytes": 5}`:        `there is no field "maxBytes"`,
		`{"query": {"w": 400}}`:  "query must be a string",
		`{"create_only": "yes"}`: "create_only must be true or false",
		`{"expires_in": "10m"}`:  "expires_in must be a whole number of at most 18 digits, without quotes",
		`{"max_bytes": 1.5}`:     "max_bytes must be a whole number of at most 18 digits, without quotes",
		`{"max_bytes": 1e99}`:    "max_bytes must be a whole number of at most 18 digits, without quotes",
	} {
		detail := s.post("/v1/uploads", body).refused(400, "invalid_body")
		assert.True(t, strings.HasSuffix(detail, ": "+cause), "%s: %s", body, detail)
	}
}
