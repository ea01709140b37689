package embeddedpg

import (
	"bytes"
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/internal/base/repeat"
)

// A Pair is a primary and a standby, with which the tests and the chaos run cause a real failover.
type Pair struct {
	Primary, Standby *Cluster
}

// URL names both servers, the present primary first, and does not say which of them to prefer.
func (p *Pair) URL(database string) string {
	hosts := url.QueryEscape(p.Primary.sockets + "," + p.Standby.sockets)
	return "postgres://offprint@/" + database + "?host=" + hosts + "&port=5432&sslmode=disable"
}

// Replicate replaces the standby's data with a copy of the primary's, and starts it.
// From its return, the standby has every commit that the primary has confirmed.
func (p *Pair) Replicate(ctx context.Context) error {
	p.Standby.Stop(syscall.SIGQUIT)
	if err := os.RemoveAll(filepath.Join(p.Standby.dir, "data")); err != nil {
		return fmt.Errorf("empty the standby: %w", err)
	}
	backup := p.Standby.command("pg_basebackup", "data",
		"--dbname="+p.Primary.URL("postgres"), "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
	if output, err := backup.CombinedOutput(); err != nil {
		return fmt.Errorf("pg_basebackup: %w: %s", err, bytes.TrimSpace(output))
	}
	if err := p.Standby.Start(ctx); err != nil {
		return fmt.Errorf("start the standby: %w", err)
	}
	if err := p.Primary.Configure(ctx, "synchronous_standby_names", "*"); err != nil {
		return err
	}
	const caughtUp = `SELECT EXISTS (SELECT FROM pg_stat_replication WHERE sync_state = 'sync' AND flush_lsn >= pg_current_wal_flush_lsn())`
	if err := p.Primary.await(ctx, caughtUp); err != nil {
		return fmt.Errorf("wait for the standby to catch up: %w", err)
	}
	return nil
}

// Demote crashes the primary, and starts it again as a server that can only be read.
func (p *Pair) Demote(ctx context.Context) error {
	p.Primary.Stop(syscall.SIGQUIT)
	if err := os.WriteFile(filepath.Join(p.Primary.dir, "data", "standby.signal"), nil, 0o600); err != nil {
		return fmt.Errorf("mark the primary as a standby: %w", err)
	}
	if err := p.Primary.Start(ctx); err != nil {
		return fmt.Errorf("start the demoted server: %w", err)
	}
	return nil
}

// Promote makes the standby the primary, and swaps the two fields.
func (p *Pair) Promote(ctx context.Context) error {
	if err := p.Standby.await(ctx, `SELECT pg_promote()`); err != nil {
		return fmt.Errorf("promote the standby: %w", err)
	}
	p.Primary, p.Standby = p.Standby, p.Primary
	return nil
}

// Configure changes a setting of the running server. Each session takes it up before its next statement.
func (c *Cluster) Configure(ctx context.Context, name, value string) error {
	conn, err := pgx.Connect(ctx, c.URL("postgres"))
	if err != nil {
		return fmt.Errorf("connect to set %s: %w", name, err)
	}
	defer conn.Close(ctx)
	// ALTER SYSTEM takes no parameters, so pgx has to quote the value.
	alter := "ALTER SYSTEM SET " + pgx.Identifier{name}.Sanitize() + " = $1"
	if _, err := conn.Exec(ctx, alter, pgx.QueryExecModeSimpleProtocol, value); err != nil {
		return fmt.Errorf("set %s: %w", name, err)
	}
	if _, err := conn.Exec(ctx, `SELECT pg_reload_conf()`); err != nil {
		return fmt.Errorf("reload the settings: %w", err)
	}
	return c.await(ctx, `SELECT current_setting($1) = $2`, name, value)
}

// await repeats a query until it gives true, for at most a minute.
func (c *Cluster) await(ctx context.Context, query string, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	conn, err := pgx.Connect(ctx, c.URL("postgres"))
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	for {
		var holds bool
		if err := conn.QueryRow(ctx, query, args...).Scan(&holds); err != nil {
			return err
		}
		if holds {
			return nil
		}
		if !repeat.Pause(ctx, 10*time.Millisecond) {
			return ctx.Err()
		}
	}
}
