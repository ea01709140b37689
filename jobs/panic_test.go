package jobs_test

import (
	"context"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
)

// A panicCounter is a log that counts the panics in it.
type panicCounter struct{ atomic.Int64 }

func (c *panicCounter) Write(line []byte) (int, error) {
	if strings.Contains(string(line), "level=ERROR msg=\"panic") {
		c.Add(1)
	}
	return len(line), nil
}

func TestTheSweeperAndTheListenerOutliveAPanic(t *testing.T) {
	// Without a pool or a queue, every round panics.
	store := jobs.NewStore(nil, nil, jobs.Options{})
	for name, run := range map[string]func(context.Context){
		"sweeper":  store.Sweep,
		"listener": func(ctx context.Context) { store.Listen(ctx, func(string) {}) },
	} {
		t.Run(name, func(t *testing.T) {
			previous, panics := slog.Default(), &panicCounter{}
			slog.SetDefault(slog.New(slog.NewTextHandler(panics, nil)))
			t.Cleanup(func() { slog.SetDefault(previous) })
			testenv.Go(t, run)
			testenv.Await(t, "a second round has run", func() bool { return panics.Load() >= 2 })
		})
	}
}
