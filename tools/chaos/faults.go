package main

import (
	"context"
	"errors"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

// Each fault returns once whatever it broke is running again.
var faults = map[string]func(*chaos, context.Context) error{
	"kill-worker":    (*chaos).killWorker,
	"kill-children":  (*chaos).killChildren,
	"kill-api":       (*chaos).killAPI,
	"freeze-worker":  (*chaos).freezeWorker,
	"kill-leader":    (*chaos).killLeader,
	"stop-nats":      (*chaos).stopNATS,
	"delete-stream":  (*chaos).deleteStream,
	"crash-postgres": (*chaos).crashPostgres,
	"failover":       (*chaos).failover,
	"stray-404":      (*chaos).stray404,
	"wrong-bucket":   (*chaos).wrongBucket,
	"unreadable":     (*chaos).unreadableObject,
	"kill-minio":     (*chaos).killMinIO,
	"slow-store":     ailing(slowStore),
	"failing-store":  ailing(failingStore),
	"full-store":     ailing(fullStore),
}

func faultNames() []string { return slices.Sorted(maps.Keys(faults)) }

// trapped is the variant whose worker withCaughtWorker freezes. No user asks for it.
var trapped = argumentlist.Config{Width: 77}

// A catch is a frozen worker that has stored a variant's object, and not yet its row.
type catch struct {
	worker   atomic.Pointer[stack.Process]
	original *original
	released chan struct{}
}

func (caught *catch) release() {
	close(caught.released)
	if worker := caught.worker.Load(); worker != nil {
		worker.Signal(syscall.SIGCONT)
	}
}

// withCaughtWorker releases the worker once meanwhile has returned.
func (c *chaos) withCaughtWorker(ctx context.Context, meanwhile func(*catch) error) error {
	caught := &catch{original: c.load.newOriginal(), released: make(chan struct{})}
	defer caught.release()
	c.store.trap(trapped.Key(caught.original.path), func(worker *stack.Process) {
		worker.Signal(syscall.SIGSTOP)
		caught.worker.Store(worker)
		<-caught.released // a signal takes a moment to stop every thread, in which the row could be written
	})
	if _, err := caught.original.upload(ctx, trapped.Query()); err != nil {
		return err
	}
	if err := c.await(ctx, "a worker stores the variant", func() bool { return caught.worker.Load() != nil }); err != nil {
		return err
	}
	return meanwhile(caught)
}

// killWorker does not wait for the new worker, so that recovery is timed from the kill.
func (c *chaos) killWorker(ctx context.Context) error {
	return c.withCaughtWorker(ctx, func(caught *catch) error {
		caught.worker.Load().Stop(syscall.SIGKILL)
		return caught.worker.Load().Start()
	})
}

// freezeWorker wakes a worker once its task has gone to another, and its variant belongs to a newer original.
func (c *chaos) freezeWorker(ctx context.Context) error {
	return c.withCaughtWorker(ctx, func(caught *catch) error {
		o := caught.original
		ended := func() bool {
			job, _ := c.client.Job(ctx, o.jobs[len(o.jobs)-1].ID, 0)
			return job.Ended()
		}
		if err := c.await(ctx, "another worker has ended the frozen one's job", ended); err != nil {
			return err
		}
		if _, err := o.upload(ctx, trapped.Query()); err != nil {
			return err
		}
		return c.await(ctx, "the new version is rendered", ended)
	})
}

// killChildren kills every render process, idle or not. A slow variant makes sure that one is in mid-render.
func (c *chaos) killChildren(ctx context.Context) error {
	job, err := c.load.newOriginal().upload(ctx, "w=4000&allowUpscale&format=png")
	if err != nil {
		return err
	}
	err = c.await(ctx, "the slow variant is being rendered", func() bool {
		job, _ := c.client.Job(ctx, job.ID, 0)
		return job.State != "queued"
	})
	for _, worker := range c.workers {
		for _, child := range worker.Children() {
			_ = syscall.Kill(child, syscall.SIGKILL)
		}
	}
	return err
}

// killAPI kills one API between a commit and its publish, and then the other wherever it is.
func (c *chaos) killAPI(ctx context.Context) error {
	var sprung atomic.Bool
	spring := func() {
		c.apis[0].Stop(syscall.SIGKILL)
		sprung.Store(true)
	}
	c.queue.trap.Store(&spring)
	if err := c.await(ctx, "the first API publishes", sprung.Load); err != nil {
		return err
	}
	c.apis[1].Stop(syscall.SIGKILL)
	return runAll(ctx, c.apis)
}

func (c *chaos) killLeader(ctx context.Context) error {
	node := -1
	hasLeader := func() bool {
		node = c.leader(ctx)
		return node >= 0
	}
	if err := c.await(ctx, "the stream has a leader", hasLeader); err != nil {
		return err
	}
	c.NATS[node].Stop(syscall.SIGKILL)
	hasNewLeader := func() bool {
		next := c.leader(ctx)
		return next >= 0 && next != node
	}
	if err := c.await(ctx, "another node leads", hasNewLeader); err != nil {
		return err
	}
	return c.NATS[node].Start()
}

// leader returns the node that leads the stream of tasks, or -1.
func (c *chaos) leader(ctx context.Context) int {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	conn, err := nats.Connect(strings.Join(c.NATSAddresses, ","))
	if err != nil {
		return -1
	}
	defer conn.Close()
	js, _ := jetstream.New(conn) // only options can fail
	stream, err := js.Stream(ctx, "OFFPRINT_TASKS")
	if err != nil || stream.CachedInfo().Cluster == nil {
		return -1
	}
	node, err := strconv.Atoi(strings.TrimPrefix(stream.CachedInfo().Cluster.Leader, "nats-"))
	if err != nil {
		return -1
	}
	return node
}

// withoutNATS kills every node, runs meanwhile, and starts them again. Jobs must still be accepted in between.
func (c *chaos) withoutNATS(ctx context.Context, meanwhile func() error) error {
	for _, node := range c.NATS {
		node.Stop(syscall.SIGKILL)
	}
	accepted := c.load.accepted()
	err := meanwhile()
	err = errors.Join(err, c.awaitAccepted(ctx, accepted+10))
	for _, node := range c.NATS {
		err = errors.Join(err, node.Start())
	}
	return err
}

func (c *chaos) stopNATS(ctx context.Context) error {
	return c.withoutNATS(ctx, func() error {
		repeat.Pause(ctx, c.natsOutage)
		return nil
	})
}

func (c *chaos) deleteStream(ctx context.Context) error {
	return c.withoutNATS(ctx, func() (err error) {
		for node := range c.NATS {
			err = errors.Join(err, os.RemoveAll(c.NATSDir(node)))
		}
		return err
	})
}

// crashPostgres strikes while a worker has a variant to record.
func (c *chaos) crashPostgres(ctx context.Context) error {
	err := c.withCaughtWorker(ctx, func(*catch) error {
		c.Postgres.Stop(syscall.SIGQUIT)
		return nil
	})
	if err != nil {
		return err
	}
	repeat.Pause(ctx, c.outage)
	return c.Postgres.Start(ctx)
}

// whileWorkersWait freezes the fleet's workers, so that none takes a job that is submitted meanwhile.
func (c *chaos) whileWorkersWait(meanwhile func() error) error {
	for _, worker := range c.workers {
		worker.Signal(syscall.SIGSTOP)
	}
	err := meanwhile()
	for _, worker := range c.workers {
		worker.Signal(syscall.SIGCONT)
	}
	return err
}

// storeOutage first holds the workers up, so that tasks meet the outage, and not only the users.
func (c *chaos) storeOutage(ctx context.Context, begin func()) error {
	err := c.whileWorkersWait(func() error {
		defer begin()
		return c.awaitAccepted(ctx, c.load.accepted()+10)
	})
	repeat.Pause(ctx, c.outage)
	return err
}

func (c *chaos) killMinIO(ctx context.Context) error {
	outageErr := c.storeOutage(ctx, func() { c.MinIO.Stop(syscall.SIGKILL) })
	restartErr := c.MinIO.Run(ctx)
	return errors.Join(outageErr, restartErr)
}

// ailing returns a fault in which the store misbehaves in this way for the length of an outage.
func ailing(ail ailment) func(*chaos, context.Context) error {
	return func(c *chaos, ctx context.Context) error {
		defer c.store.ailment.Store(nil)
		return c.storeOutage(ctx, func() { c.store.ailment.Store(&ail) })
	}
}
