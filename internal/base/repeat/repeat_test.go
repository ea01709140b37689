package repeat_test

import (
	"bytes"
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/repeat"
)

func captureLog(t *testing.T) *bytes.Buffer {
	previous, log := slog.Default(), &bytes.Buffer{}
	slog.SetDefault(slog.New(slog.NewTextHandler(log, nil)))
	t.Cleanup(func() { slog.SetDefault(previous) })
	return log
}

func TestEveryLogsAPanicAndGoesOn(t *testing.T) {
	log, rounds := captureLog(t), 0
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	repeat.Every(ctx, time.Millisecond, "count", func(context.Context) error {
		rounds++
		if rounds == 1 {
			panic("odd round")
		}
		cancel()
		return nil
	})
	assert.Equal(t, 2, rounds)
	assert.Regexp(t, `level=ERROR.*count.*odd round.*repeat_test.go`, log.String())
}

func TestUntilLogsAPanicAndTriesAgain(t *testing.T) {
	log, tries := captureLog(t), 0
	err := repeat.Until(t.Context(), "count", func(context.Context) (bool, error) {
		tries++
		if tries == 1 {
			panic("odd try")
		}
		return true, nil
	})
	require.NoError(t, err)
	assert.Equal(t, 2, tries)
	assert.Regexp(t, `level=ERROR.*count.*odd try.*repeat_test.go`, log.String())
}
