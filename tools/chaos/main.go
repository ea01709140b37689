// Command chaos breaks a real deployment under load, and then audits what it promised.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"
)

type options struct {
	seed     uint64
	jobs     int
	rate     int
	faults   []string
	sabotage string
	// release is the commit that the fleet starts on, if it is to be upgraded.
	release string
	dir     string

	lease      time.Duration
	outage     time.Duration
	natsOutage time.Duration
	// patience is how long recovery may take before the jobs count as stuck.
	patience time.Duration
}

func main() {
	var o options
	flag.Uint64Var(&o.seed, "seed", 1, "seed of the jobs, and of the order of the faults")
	flag.IntVar(&o.jobs, "jobs", 2000, "fewest jobs; more follow for as long as the faults take")
	flag.IntVar(&o.rate, "rate", 12, "calls a second, of all users together")
	flag.StringVar(&o.release, "upgrade-from", "", "start on this `commit`, and upgrade one process at a time before the faults")
	only := flag.String("faults", strings.Join(faultNames(), ","), "faults to cause")
	flag.StringVar(&o.sabotage, "break", "", "build Offprint without a `safeguard` (fencing, sweeper or proof), to see the audit fail")
	flag.DurationVar(&o.lease, "lease", 15*time.Second, "the deployment's lease")
	flag.DurationVar(&o.outage, "outage", 30*time.Second, "length of the outages of PostgreSQL and the store")
	flag.DurationVar(&o.natsOutage, "nats-outage", 3*time.Minute, "length of the outage of all of NATS")
	flag.DurationVar(&o.patience, "patience", 2*time.Minute, "how long recovery from one fault may take")
	flag.Parse()
	o.faults = strings.Split(*only, ",")

	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	err := runAndAudit(ctx, o)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

// resumeWithin is the promise for a killed worker's tasks.
const resumeWithin = 30 * time.Second

func runAndAudit(ctx context.Context, o options) (err error) {
	o.dir, err = os.MkdirTemp("", "offprint-chaos-")
	if err != nil {
		return err
	}
	c, err := start(ctx, o)
	if err != nil {
		return fmt.Errorf("%w; the logs are in %s", err, o.dir)
	}
	err = c.run(ctx)
	if took := c.recoveries["kill-worker"]; took > resumeWithin {
		err = errors.Join(err, fmt.Errorf("a killed worker's tasks took %s to resume", took))
	}
	err = errors.Join(err, c.audit(ctx))
	c.close()
	if err != nil {
		return fmt.Errorf("the audit FAILED; the logs are in %s\n%w", o.dir, err)
	}
	fmt.Println("The audit passed.")
	return os.RemoveAll(o.dir)
}

type chaos struct {
	options
	*fleet
	load       *load
	random     *rand.Rand
	recoveries map[string]time.Duration
}

func start(ctx context.Context, o options) (*chaos, error) {
	if slices.ContainsFunc(o.faults, func(name string) bool { return faults[name] == nil }) {
		return nil, fmt.Errorf("-faults takes some of %s", strings.Join(faultNames(), ","))
	}
	f, err := startFleet(ctx, o)
	if err != nil {
		return nil, err
	}
	return &chaos{
		options:    o,
		fleet:      f,
		load:       &load{fleet: f},
		random:     rand.New(rand.NewPCG(o.seed, 0)),
		recoveries: map[string]time.Duration{},
	}, nil
}

// run causes each fault in turn while the load goes on.
func (c *chaos) run(ctx context.Context) (err error) {
	stopLoad := c.load.start(ctx, c.seed, c.rate)
	defer func() { err = errors.Join(err, stopLoad()) }()
	c.random.Shuffle(len(c.faults), func(i, j int) { c.faults[i], c.faults[j] = c.faults[j], c.faults[i] })
	fmt.Printf("%-16s %6s  %s\n", "fault", "jobs", "until every earlier job had ended")
	if c.release != "" {
		if err := c.upgrade(ctx); err != nil {
			return fmt.Errorf("upgrade: %w", err)
		}
	}
	for _, name := range c.faults {
		if err := c.awaitAccepted(ctx, c.load.accepted()+10); err != nil {
			return err
		}
		if err := faults[name](c, ctx); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if err := c.awaitRecovery(ctx, name); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	for {
		accepted := c.load.accepted()
		if accepted >= c.jobs {
			return nil
		}
		if err := c.awaitAccepted(ctx, accepted+1); err != nil {
			return err
		}
	}
}

func (c *chaos) awaitAccepted(ctx context.Context, total int) error {
	return c.await(ctx, "more jobs are accepted", func() bool { return c.load.accepted() >= total })
}

// awaitRecovery waits until the jobs from before the end of a fault have ended, and prints how long that took.
func (c *chaos) awaitRecovery(ctx context.Context, name string) error {
	healed := time.Now()
	err := c.await(ctx, "the jobs from before the end of the fault have ended", func() bool { return c.unfinished(ctx, healed) == 0 })
	c.recoveries[name] = time.Since(healed)
	fmt.Printf("%-16s %6d  %.1f s\n", name, c.load.accepted(), c.recoveries[name].Seconds())
	return err
}
