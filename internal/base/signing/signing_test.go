package signing_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/signing"
)

func FuzzASignedURLVerifies(f *testing.F) {
	f.Add("https://img.example.com/img/a b.jpg?w=400;800&s=old")
	f.Add("img/é&s=1.jpg?")
	f.Fuzz(func(t *testing.T, rawURL string) {
		prepared := signing.Prepare(rawURL, time.Time{})
		if prepared.IsImgix() {
			return
		}
		covered, signature := signing.Split(strings.TrimPrefix(prepared.Sign("key"), prepared.Origin))
		require.Equal(t, prepared.Target, covered)
		require.True(t, signing.Verify([]string{"old key", "key"}, covered, signature))
		require.False(t, signing.Verify([]string{"key"}, covered+"&w=1", signature))
	})
}
