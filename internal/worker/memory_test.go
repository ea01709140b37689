package worker

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/jobs"
)

const mebibyte = 1 << 20

// oneGibibyte has a budget of 500 MiB, and an overdraft of 125.
var oneGibibyte = config.Worker{MemoryLimit: 1024 * mebibyte, MaxRenderMemory: 625 * mebibyte, MemoryBudget: 500 * mebibyte}

// A request is a render that asks for memory in the background.
type request struct{ granted chan func() }

func ask(ctx context.Context, m *memory, mebibytes int64, mayOverdraw bool) request {
	r := request{granted: make(chan func(), 1)}
	go func() {
		release, err := m.reserve(ctx, mebibytes*mebibyte, mayOverdraw)
		if err != nil {
			return
		}
		r.granted <- release
	}()
	synctest.Wait()
	return r
}

func (r request) runs() bool { return len(r.granted) > 0 }

func (r request) end() {
	(<-r.granted)()
	synctest.Wait()
}

func TestSmallMissesOverdrawOnlyWhatTheLimitHasRoomFor(t *testing.T) {
	noLimit := config.Worker{MemoryBudget: 500 * mebibyte}
	cases := map[string]struct {
		settings config.Worker
		large    int64
		misses   int // of 60 MiB, that run beside it
	}{
		"within the budget": {settings: oneGibibyte, large: 500, misses: 2},
		"over the budget":   {settings: oneGibibyte, large: 560, misses: 1},
		"all the room":      {settings: oneGibibyte, large: 625, misses: 0},
		"without a limit":   {settings: noLimit, large: 5000, misses: 2},
	}
	for name, c := range cases {
		synctest.Test(t, func(t *testing.T) {
			m := newMemory(c.settings, 2, false)
			large := ask(t.Context(), m, c.large, false)
			require.True(t, large.runs(), name)
			assert.False(t, ask(t.Context(), m, 1, false).runs(), "%s: a batch task overdraws", name)
			var last request
			for i := range 3 {
				last = ask(t.Context(), m, 60, true)
				assert.Equal(t, i < c.misses, last.runs(), "%s: miss %d", name, i)
			}
			large.end()
			assert.True(t, last.runs(), name)
		})
	}
}

func TestTheLargestRenderWaitsForAnOverdraftAndLeavesNothingTakenIfItGivesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMemory(oneGibibyte, 2, false)
		first := ask(t.Context(), m, 500, false)
		miss := ask(t.Context(), m, 60, true)
		first.end()

		impatient, giveUp := context.WithCancel(t.Context())
		assert.False(t, ask(impatient, m, 625, false).runs())
		second := ask(t.Context(), m, 625, false)
		giveUp()
		synctest.Wait()
		assert.False(t, second.runs())
		miss.end()
		assert.True(t, second.runs())
	})
}

// sized returns a variant whose width and height are the mebibytes of its decode and of its render.
func sized(key string, decode, render int) jobs.Variant {
	return jobs.Variant{Key: key, Config: argumentlist.Config{Width: decode, Height: render}}
}

func estimateSized(variants []jobs.Variant) int64 {
	var decode, render int
	for _, variant := range variants {
		decode = max(decode, variant.Config.Width)
		render = max(render, variant.Config.Height)
	}
	return int64(decode+render) * mebibyte
}

func TestOnlyTheVariantsThatCannotFitAloneAreRefused(t *testing.T) {
	variants := []jobs.Variant{sized("small", 10, 10), sized("huge", 400, 900), sized("crop", 600, 10), sized("enlarged", 10, 600)}
	result, err := newMemory(oneGibibyte, 2, false).admit(variants, estimateSized)
	require.NoError(t, err)
	assert.Equal(t, []jobs.Variant{variants[0], variants[2], variants[3]}, result.admitted)
	assert.Equal(t, 2, result.together)
	refusal := fault.New(fault.OutputTooLarge, "this variant needs about 1.3GiB of memory, and the worker's limit of 1GiB leaves "+
		"625MiB for renders; ask for a smaller size, or give the workers 2GiB")
	assert.Equal(t, map[string]*fault.Error{"huge": refusal}, result.refused)

	result, err = newMemory(config.Worker{MemoryBudget: mebibyte}, 2, false).admit(variants, estimateSized)
	require.NoError(t, err)
	assert.Equal(t, admission{admitted: variants, together: len(variants)}, result, "without a limit")
}

func TestASourceThatCannotBeDecodedWithinTheLimitIsRefused(t *testing.T) {
	_, err := newMemory(oneGibibyte, 2, false).admit(nil, func([]jobs.Variant) int64 { return 626 * mebibyte })
	assert.True(t, fault.Is(err, fault.SourceTooLarge))
	assert.ErrorContains(t, err, "store a smaller original, or give the workers 1.5GiB")
}

func TestAScratchFolderInMemoryIsCountedAgainstTheLimit(t *testing.T) {
	const concurrency, slots = 2, 8
	m := newMemory(oneGibibyte, concurrency, true)
	assert.LessOrEqual(t, slots*m.largestFile+m.room, int64(oneGibibyte.MaxRenderMemory))
	assert.LessOrEqual(t, m.budgetSize+m.overdraftSize, m.room)
	require.NoError(t, m.admitFile("a.jpg", 26*mebibyte))
	assert.ErrorContains(t, m.admitFile("a.jpg", 27*mebibyte), "put --scratch-dir on a disk")

	require.NoError(t, newMemory(oneGibibyte, concurrency, false).admitFile("a.jpg", 512*mebibyte))
	require.NoError(t, newMemory(config.Worker{MemoryBudget: mebibyte}, concurrency, true).admitFile("a.jpg", 512*mebibyte))
}
