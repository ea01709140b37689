package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"syscall"
)

// jobsBetweenRestarts gives each mix of old and new processes some work.
const jobsBetweenRestarts = 200

// upgrade replaces the release's processes one at a time, workers and APIs in turn. The first new one migrates the database.
func (c *chaos) upgrade(ctx context.Context) error {
	order := slices.Concat(c.workers[:1], c.apis[:1], c.workers[1:2], c.apis[1:], c.workers[2:])
	for _, process := range order {
		if err := c.awaitAccepted(ctx, c.load.accepted()+jobsBetweenRestarts); err != nil {
			return err
		}
		name := filepath.Base(process.Args[0])
		if code := process.Stop(syscall.SIGTERM); code != 0 {
			return fmt.Errorf("the old %s ended with the code %d", name, code)
		}
		process.Args[0] = filepath.Join(c.binaries, name)
		if err := process.Run(ctx); err != nil {
			return err
		}
	}
	return c.awaitRecovery(ctx, "upgrade")
}
