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
	dir      string
	sockets  string              // the temporary folder of the Unix socket
	binaries string              // the folder of the installed server
	owner    *syscall.Credential // nil unless this process is root
	// folder is dir, open and locked. Every PostgreSQL process inherits it, so the lock is free exactly when none is left.
	folder *os.File

	server *os.Process
	exited chan struct{}
}

// Open takes over a folder, and creates the cluster in it if there is none.
// It stops a server that a killed process left running there.
func Open(ctx context.Context, dir string) (*Cluster, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	c := &Cluster{dir: dir, folder: folder}
	if err := c.prepare(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Cluster) prepare(ctx context.Context) error {
	if err := c.evictLeftover(ctx); err != nil {
		return err
	}
	major, err := os.ReadFile(filepath.Join(c.dir, "data", "PG_VERSION"))
	isNew := errors.Is(err, os.ErrNotExist)
	c.binaries, err = Binaries(strings.TrimSpace(string(major)))
	if err != nil {
		return err
	}
	// A socket's path holds only about 100 bytes, which the data folder's own may exceed.
	c.sockets, err = os.MkdirTemp("/tmp", socketPrefix)
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(c.dir, "sockets"), []byte(c.sockets), 0o600); err != nil {
		return err
	}
	c.owner, err = handOver(c.dir, c.sockets)
	if err != nil {
		return err
	}
	if isNew {
		return c.create(ctx)
	}
	return nil
}

const socketPrefix = "offprint-postgres-"

// evictLeftover locks the folder, and removes what an earlier server left behind.
func (c *Cluster) evictLeftover(ctx context.Context) error {
	pidFile := filepath.Join(c.dir, "data", "postmaster.pid")
	if err := c.lockFolder(ctx, pidFile); err != nil {
		return err
	}
	recorded, _ := os.ReadFile(filepath.Join(c.dir, "sockets")) // missing at the first start
	oldSockets := string(recorded)
	if strings.HasPrefix(filepath.Clean(oldSockets), "/tmp/"+socketPrefix) {
		_ = os.RemoveAll(oldSockets) //nolint:gosec // The prefix is checked above.
	}
	// The old server's process id may be another's by now, and PostgreSQL would then refuse to start.
	return os.RemoveAll(pidFile)
}

// lockFolder waits until no PostgreSQL process holds the folder's lock. On Linux a leftover server
// is already stopping by itself, so it gets some time before it is asked to.
func (c *Cluster) lockFolder(ctx context.Context, pidFile string) error {
	const (
		pause          = 50 * time.Millisecond
		interruptAfter = 2 * time.Second
		giveUpAfter    = time.Minute
	)
	for waited := time.Duration(0); ; waited += pause {
		if err := syscall.Flock(int(c.folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err == nil {
			return nil
		}
		if waited == interruptAfter {
			interruptServer(pidFile)
		}
		if !repeat.Pause(ctx, pause) || waited > giveUpAfter {
			return errors.Join(ctx.Err(), fmt.Errorf("a PostgreSQL server is still running in %s", c.dir))
		}
	}
}

// interruptServer asks the server that a pid file names, if any, for a fast shutdown.
func interruptServer(pidFile string) {
	content, _ := os.ReadFile(pidFile)
	firstLine, _, _ := strings.Cut(string(content), "\n")
	pid, _ := strconv.Atoi(firstLine)
	if pid > 1 {
		_ = syscall.Kill(pid, syscall.SIGINT)
	}
}

// command runs a binary on a folder of dir. The unprivileged user may be unable
// to pass through dir's parents, such as /root, so it reaches dir through the inherited descriptor.
func (c *Cluster) command(binary, folder string, args ...string) *exec.Cmd {
	dir := c.dir
	if c.owner != nil && runtime.GOOS == "linux" {
		dir = "/proc/self/fd/3"
	}
	args = append([]string{"-D", dir + "/" + folder}, args...)
	cmd := exec.Command(filepath.Join(c.binaries, binary), args...) //nolint:gosec // The installed server, with fixed arguments.
	cmd.Dir = "/"
	cmd.Env = []string{"LC_ALL=C", "TZ=UTC", "PATH=/usr/bin:/bin"}
	cmd.ExtraFiles = []*os.File{c.folder} // descriptor 3
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: c.owner, Setpgid: true}
	return cmd
}

// create renames a finished cluster into place, so that an interrupted first start leaves no half of one.
func (c *Cluster) create(ctx context.Context) error {
	draft := filepath.Join(c.dir, "draft")
	if err := os.RemoveAll(draft); err != nil {
		return err
	}
	initdb := c.command("initdb", "draft", "--username=offprint", "--auth=trust", "--encoding=UTF8", "--locale=C")
	if output, err := initdb.CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w: %s", err, bytes.TrimSpace(output))
	}
	if err := os.Rename(draft, filepath.Join(c.dir, "data")); err != nil {
		return err
	}
	if err := c.folder.Sync(); err != nil {
		return err
	}
	return ctx.Err()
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
	cmd := c.command("postgres", "data",
		"-c", "listen_addresses=", "-k", c.sockets, "-c", "max_connections=200", "-c", "log_checkpoints=off")
	cmd.Stdout = log
	cmd.Stderr = log
	// Without this, each statement returns its memory to the system, and the next one faults it in again.
	cmd.Env = append(cmd.Env, "MALLOC_TRIM_THRESHOLD_=8388608")
	c.exited, err = subprocess.Start(cmd, syscall.SIGINT)
	if err != nil {
		return err
	}
	c.server = cmd.Process
	return c.waitReady(ctx, log)
}

// waitReady returns once the server takes a connection. If the server ends first, the error quotes its log.
func (c *Cluster) waitReady(ctx context.Context, log *os.File) error {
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
