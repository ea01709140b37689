// Package stack runs a real deployment as separate processes on loopback, for
// `make stack`, the tests, the chaos run and the benchmarks.
package stack

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/internal/app/embeddedpg"
)

// The credentials of the local MinIO, and its notification targets.
const (
	AccessKey  = "offprint"
	SecretKey  = "offprint-local"
	NATSARN    = "arn:minio:sqs::OFFPRINT:nats"
	WebhookARN = "arn:minio:sqs::OFFPRINT:webhook"
)

// Options shape a stack. Only Dir is required.
type Options struct {
	Dir       string
	NATSNodes int
	S3Address string
	// EventsURL is where MinIO's webhook target posts.
	EventsURL string
	// Standby adds a second PostgreSQL server to the database's URL, which an embeddedpg.Pair can start.
	Standby bool
}

// Stack is the three services, and the Offprint processes that were added to them.
type Stack struct {
	Postgres *embeddedpg.Cluster
	Standby  *embeddedpg.Cluster // nil unless the options ask for it
	NATS     []*Process
	MinIO    *Process

	NATSAddresses []string
	S3Address     string

	dir   string
	added []*Process
}

// Start returns once PostgreSQL, NATS and MinIO are ready.
func Start(ctx context.Context, options Options) (*Stack, error) {
	dir, err := filepath.Abs(options.Dir)
	if err != nil {
		return nil, fmt.Errorf("find the stack's folder: %w", err)
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("make the stack's folder: %w", err)
	}
	s := &Stack{dir: dir, S3Address: cmp.Or(options.S3Address, FreeAddress())}
	s.defineNATS(cmp.Or(options.NATSNodes, 1))
	s.defineMinIO(options.EventsURL)

	var starting errgroup.Group
	starting.Go(func() (err error) {
		s.Postgres, err = embeddedpg.Open(ctx, filepath.Join(s.dir, "postgres"))
		if err != nil {
			return err
		}
		return s.Postgres.Start(ctx)
	})
	if options.Standby {
		starting.Go(func() (err error) {
			s.Standby, err = embeddedpg.Open(ctx, filepath.Join(s.dir, "postgres-standby"))
			return err
		})
	}
	for _, server := range append(slices.Clone(s.NATS), s.MinIO) {
		starting.Go(func() error { return server.Run(ctx) })
	}
	if err := starting.Wait(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// tool finds what `make servers` has built, and otherwise leaves the name to the PATH.
func tool(name string) string {
	home, _ := os.UserHomeDir()
	cache := cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(home, ".cache"))
	built := filepath.Join(cache, "offprint", "bin", name)
	if _, err := exec.LookPath(built); err != nil {
		return name
	}
	return built
}

func (s *Stack) defineNATS(nodes int) {
	var peers []string
	for range nodes {
		s.NATSAddresses = append(s.NATSAddresses, FreeAddress())
		peers = append(peers, "nats://"+FreeAddress())
	}
	for i, address := range s.NATSAddresses {
		name := fmt.Sprintf("nats-%d", i)
		monitor := FreeAddress()
		args := []string{
			tool("nats-server"), "-js", "-n", name, "-sd", s.NATSDir(i),
			"-a", "127.0.0.1", "-p", portOf(address), "-m", portOf(monitor),
		}
		if nodes > 1 {
			args = append(args, "--cluster_name", "offprint", "--cluster", peers[i], "--routes", strings.Join(peers, ","), "--no_advertise")
		}
		s.NATS = append(s.NATS, &Process{Args: args, Log: s.Log(name), Health: "http://" + monitor + "/healthz"})
	}
}

func portOf(address string) string { return address[strings.LastIndexByte(address, ':')+1:] }

func (s *Stack) defineMinIO(eventsURL string) {
	env := []string{
		"MINIO_ROOT_USER=" + AccessKey,
		"MINIO_ROOT_PASSWORD=" + SecretKey,
		"MINIO_BROWSER=off",
		"MINIO_UPDATE=off",
		"MINIO_CI_CD=on",
		"MINIO_NOTIFY_NATS_ENABLE_OFFPRINT=on",
		"MINIO_NOTIFY_NATS_ADDRESS_OFFPRINT=" + s.NATSAddresses[0],
		"MINIO_NOTIFY_NATS_SUBJECT_OFFPRINT=offprint.events",
		"MINIO_NOTIFY_NATS_JETSTREAM_OFFPRINT=on",
		"MINIO_NOTIFY_NATS_QUEUE_DIR_OFFPRINT=" + filepath.Join(s.dir, "minio-events"),
	}
	if eventsURL != "" {
		env = append(env,
			"MINIO_NOTIFY_WEBHOOK_ENABLE_OFFPRINT=on",
			"MINIO_NOTIFY_WEBHOOK_ENDPOINT_OFFPRINT="+eventsURL,
			"MINIO_NOTIFY_WEBHOOK_QUEUE_DIR_OFFPRINT="+filepath.Join(s.dir, "minio-events"))
	}
	s.MinIO = &Process{
		Args: []string{
			tool("minio"), "server", "--quiet", "--address", s.S3Address,
			"--certs-dir", filepath.Join(s.dir, "minio-certs"), filepath.Join(s.dir, "minio"),
		},
		Env:    env,
		Log:    s.Log("minio"),
		Health: "http://" + s.S3Address + "/minio/health/cluster",
	}
}

// NATSDir returns where a NATS node keeps its streams.
func (s *Stack) NATSDir(node int) string { return filepath.Join(s.dir, fmt.Sprintf("nats-%d", node)) }

// Log returns the log file of a process.
func (s *Stack) Log(name string) string { return filepath.Join(s.dir, name+".log") }

// DatabaseURL names every PostgreSQL server of the stack.
func (s *Stack) DatabaseURL() string {
	if s.Standby == nil {
		return s.Postgres.URL("postgres")
	}
	pair := embeddedpg.Pair{Primary: s.Postgres, Standby: s.Standby}
	return pair.URL("postgres")
}

// Env returns the settings that connect Offprint to the services.
func (s *Stack) Env() []string {
	return []string{
		"OFFPRINT_DATABASE_URL=" + s.DatabaseURL(),
		"OFFPRINT_NATS_URL=nats://" + strings.Join(s.NATSAddresses, ",nats://"),
		fmt.Sprint("OFFPRINT_NATS_REPLICAS=", len(s.NATS)),
		"OFFPRINT_S3_ENDPOINT=http://" + s.S3Address,
		"OFFPRINT_S3_ACCESS_KEY=" + AccessKey,
		"OFFPRINT_S3_SECRET_KEY=" + SecretKey,
	}
}

// S3 returns a client of MinIO.
func (s *Stack) S3() (*minio.Client, error) {
	return minio.New(s.S3Address, &minio.Options{Creds: credentials.NewStaticV4(AccessKey, SecretKey, ""), Region: "us-east-1"})
}

// API defines an API process, which Close stops. Later settings replace earlier ones.
func (s *Stack) API(binaries, name, address string, env ...string) *Process {
	return s.add(filepath.Join(binaries, "api"), name, "http://"+address+"/readyz", append([]string{"OFFPRINT_LISTEN=" + address}, env...))
}

// Worker defines a worker process, which Close stops.
func (s *Stack) Worker(binaries, name string, env ...string) *Process {
	address := FreeAddress()
	own := []string{"OFFPRINT_METRICS_LISTEN=" + address, "OFFPRINT_SCRATCH_DIR=" + filepath.Join(s.dir, "scratch")}
	return s.add(filepath.Join(binaries, "worker"), name, "http://"+address+"/healthz", append(own, env...))
}

func (s *Stack) add(binary, name, health string, env []string) *Process {
	process := &Process{Args: []string{binary}, Env: append(s.Env(), env...), Log: s.Log(name), Health: health}
	s.added = append(s.added, process)
	return process
}

// Close stops everything, Offprint first.
func (s *Stack) Close() {
	for _, process := range slices.Concat(s.added, []*Process{s.MinIO}, s.NATS) {
		process.Signal(syscall.SIGCONT) // A frozen process would never act on SIGTERM.
		process.Stop(syscall.SIGTERM)
	}
	if s.Postgres != nil {
		s.Postgres.Close()
	}
	if s.Standby != nil {
		s.Standby.Close()
	}
}

// Serve defines `offprint serve` on a free port, with its data and its log in dir.
func Serve(binary, dir string, env ...string) (process *Process, url string) {
	address := FreeAddress()
	process = &Process{
		Args:   []string{binary, "serve", "--listen", address, "--data-dir", filepath.Join(dir, "data")},
		Env:    env,
		Log:    filepath.Join(dir, "serve.log"),
		Health: "http://" + address + "/readyz",
	}
	return process, "http://" + address
}
