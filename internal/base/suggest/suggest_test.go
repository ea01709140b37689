package suggest_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/base/suggest"
)

func TestOnlyANearNameIsSuggested(t *testing.T) {
	known := []string{"listen", "lease", "api-token", "signing-key", "memory-budget", "w"}
	for word, want := range map[string]string{
		"leese": "lease", "laese": "lease", "LISTEN": "listen", "signing-keys": "signing-key", "apitoken": "api-token",
		"token": "api-token", "memory": "memory-budget", "x": "", "key": "", "banana": "", "": "",
	} {
		assert.Equal(t, want, suggest.Closest(word, known), word)
	}
}
