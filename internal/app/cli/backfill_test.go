package cli

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
)

func TestABackfillSaysWhatWentWrong(t *testing.T) {
	var out bytes.Buffer
	s := &session{out: &out}
	cause := &client.Failure{Code: "unavailable", Message: "the bucket is away"}

	require.NoError(t, s.showBackfill(client.Backfill{State: client.Running, Unreadable: 2, Error: cause}))
	assert.Contains(t, out.String(), "2 unreadable")
	assert.Contains(t, out.String(), "waiting: the bucket is away")

	err := s.showBackfill(client.Backfill{ID: "b", State: client.Failed, Error: cause})
	assert.EqualError(t, err, "the backfill failed: the bucket is away (unavailable)")
	assert.Contains(t, out.String(), "Backfill b: failed")
}
