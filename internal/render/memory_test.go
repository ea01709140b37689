package render

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
)

func TestTheMemoryEstimateCountsASearchAndASmartCrop(t *testing.T) {
	header := Header{Source: plan.Source{Stored: plan.Size{W: 4000, H: 400}, Format: "jpg", Frames: 1}, Mastered: true}
	estimate := func(query string) int64 {
		config, err := argumentlist.ParseConfig(query)
		require.NoError(t, err)
		return header.Memory([]argumentlist.Config{config}, testLimits.Output)
	}
	plain := estimate("w=200&h=200")
	assert.Greater(t, estimate("w=200&h=200&quality=auto"), 2*plain)
	assert.Equal(t, 10*plain, estimate("w=200&h=200&position=attention"))
}
