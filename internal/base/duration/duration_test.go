package duration_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/duration"
)

func TestDaysAndWeeksAreTaken(t *testing.T) {
	const day = 24 * time.Hour
	for text, want := range map[string]time.Duration{
		"0": 0, "90s": 90 * time.Second, "+1h": time.Hour, "7d": 7 * day, "1.5d": 36 * time.Hour, "1d12h30m": 2190 * time.Minute,
		"2w": 14 * day, "1w1d": 8 * day, "-1d1h": -25 * time.Hour, "0d": 0,
	} {
		got, err := duration.Parse(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
}

func TestWhatIsNoDurationGetsExamples(t *testing.T) {
	for _, text := range []string{"", "-", "7", "d", "7days", "7d5", "1d-1h", "--1d", "1..d", "1y", "200000d", "100000d100000d"} {
		_, err := duration.Parse(text)
		assert.ErrorContains(t, err, "such as 30s", text)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("1w1.5d12h30m")
	f.Add("-15250w")
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := duration.Parse(text)
		if err == nil && parsed != 0 {
			require.Equal(t, text[0] == '-', parsed < 0, "a sum has overflowed")
		}
	})
}
