// Package embeddedpg runs a private PostgreSQL cluster from the installed binaries, on a Unix socket only.
package embeddedpg

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/subprocess"
)

// Cluster is one data folder, and the server on it.
type Cluster struct {
	dir, sockets, binaries string
	owner                  *syscall.Credential // nil unless this process is root
	// folder is dir, open and locked. Every PostgreSQL process inherits it, so the lock is free exactly when none is left.
	folder *os.File

	server *os.Process
	exited chan struct{}
}

// Open takes over a folder, and creates the cluster in it if there is none.
// It stops a server that a killed process left running there.
func Open(ctx context.Context, dir string) (c *Cluster, err error) {
	c = &Cluster{dir: dir}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if c.folder, err = os.Open(dir); err != nil {
		return nil, err
	}
	if err := c.prepare(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Cluster) prepare(ctx context.Context) (err error) {
	if err := c.evictLeftover(ctx); err != nil {
		return err
	}
	major, readErr := os.ReadFile(filepath.Join(c.dir, "data", "PG_VERSION"))
	if c.binaries, err = Binaries(strings.TrimSpace(string(major))); err != nil {
		return err
	}
	// A socket's path holds only about 100 bytes, which the data folder's own may exceed.
	if c.sockets, err = os.MkdirTemp("/tmp", socketPrefix); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(c.dir, "sockets"), []byte(c.sockets), 0o600); err != nil {
		return err
	}
	if c.owner, err = handOver(c.dir, c.sockets); err != nil || !errors.Is(readErr, os.ErrNotExist) {
		return err
	}
	return c.create(ctx)
}

const socketPrefix = "offprint-postgres-"

func (c *Cluster) evictLeftover(ctx context.Context) error {
	pidFile := filepath.Join(c.dir, "data", "postmaster.pid")
	for waited := 0; syscall.Flock(int(c.folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != nil; waited++ {
		content, _ := os.ReadFile(pidFile)
		first, _, _ := strings.Cut(string(content), "\n")
		if pid, _ := strconv.Atoi(first); pid > 1 && waited == 40 { // on Linux it is stopping by itself
			_ = syscall.Kill(pid, syscall.SIGINT)
		}
		if !repeat.Pause(ctx, 50*time.Millisecond) || waited > 1200 {
			return errors.Join(ctx.Err(), fmt.Errorf("a PostgreSQL server is still running in %s", c.dir))
		}
	}
	if old, err := os.ReadFile(filepath.Join(c.dir, "sockets")); err == nil && strings.HasPrefix(filepath.Clean(string(old)), "/tmp/"+socketPrefix) {
		_ = os.RemoveAll(string(old)) //nolint:gosec // The prefix is checked above.
	}
	// Its process id may be another's by now, and PostgreSQL would then refuse to start.
	return os.RemoveAll(pidFile)
}

// command runs a binary on a folder of dir. The unprivileged user may be unable
// to pass through dir's parents, such as /root, so it reaches dir through the inherited descriptor.
func (c *Cluster) command(binary, folder string, args ...string) *exec.Cmd {
	dir := c.dir
	if c.owner != nil && runtime.GOOS == "linux" {
		dir = "/proc/self/fd/3"
	}
	cmd := exec.Command(filepath.Join(c.binaries, binary), append([]string{"-D", dir + "/" + folder}, args...)...) //nolint:gosec // The installed server, with fixed arguments.
	cmd.Dir, cmd.Env, cmd.ExtraFiles = "/", []string{"LC_ALL=C", "TZ=UTC", "PATH=/usr/bin:/bin"}, []*os.File{c.folder}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: c.owner, Setpgid: true}
	return cmd
}

// create renames a finished cluster into place, so that an interrupted first start leaves no half of one.
func (c *Cluster) create(ctx context.Context) error {
	draft := filepath.Join(c.dir, "draft")
	if err := os.RemoveAll(draft); err != nil {
		return err
	}
	if output, err := c.command("initdb", "draft", "--username=offprint", "--auth=trust", "--encoding=UTF8", "--locale=C").CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w: %s", err, bytes.TrimSpace(output))
	}
	return errors.Join(os.Rename(draft, filepath.Join(c.dir, "data")), c.folder.Sync(), ctx.Err())
}

// URL returns how to connect to a database of the cluster. Only its owner and root can enter the socket's folder.
func (c *Cluster) URL(database string) string {
	return "postgres://offprint@/" + database + "?host=" + url.QueryEscape(c.sockets) + "&port=5432&sslmode=disable"
}

// Start returns once the server takes connections.
func (c *Cluster) Start(ctx context.Context) error {
	logName := filepath.Join(c.dir, "log")
	log, err := os.Create(logName)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := c.command("postgres", "data", "-c", "listen_addresses=", "-k", c.sockets, "-c", "max_connections=200", "-c", "log_checkpoints=off")
	cmd.Stdout, cmd.Stderr = log, log
	cmd.Env = append(cmd.Env, "MALLOC_TRIM_THRESHOLD_=8388608") // or each statement returns its memory, and faults it in again
	if c.exited, err = subprocess.Start(cmd, syscall.SIGINT); err != nil {
		return err
	}
	c.server = cmd.Process
	for repeat.Pause(ctx, 15*time.Millisecond) {
		if conn, err := pgconn.Connect(ctx, c.URL("postgres")); err == nil {
			return conn.Close(ctx)
		}
		select {
		case <-c.exited:
			said, _ := io.ReadAll(io.NewSectionReader(log, 0, 2000))
			return fmt.Errorf("PostgreSQL did not start: %s", bytes.TrimSpace(said))
		default:
		}
	}
	return ctx.Err()
}

// Exited is closed when the server that Start started has ended.
func (c *Cluster) Exited() <-chan struct{} { return c.exited }

// Stop ends the server: SIGINT is PostgreSQL's fast shutdown, and SIGQUIT is as good as a crash.
func (c *Cluster) Stop(signal syscall.Signal) {
	if c.server != nil {
		_ = c.server.Signal(signal)
		<-c.exited
	}
}

// Close stops the server, and releases the folder.
func (c *Cluster) Close() {
	c.Stop(syscall.SIGINT)
	_ = os.RemoveAll(c.sockets)
	_ = c.folder.Close()
}
