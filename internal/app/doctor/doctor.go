// Package doctor checks an installation, and says how to mend what is wrong.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/app/embeddedpg"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/plain"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/migrations"
	"github.com/offprint-dev/offprint/storage"
)

// Finding is the result of one check. Remedy is there if it failed.
type Finding struct {
	Check  string `json:"check"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
	Remedy string `json:"remedy,omitempty"`
}

func passed(check, detail string) Finding { return Finding{Check: check, OK: true, Detail: detail} }

func failed(check string, err error, remedy string) Finding {
	oneLine := strings.Join(strings.Fields(plain.Message(err)), " ")
	return Finding{Check: check, Detail: oneLine, Remedy: remedy}
}

// finding has the detail if err is nil, and otherwise the error and the remedy.
func finding(check, detail string, err error, remedy string) Finding {
	if err != nil {
		return failed(check, err, remedy)
	}
	return passed(check, detail)
}

// Examine checks libvips, and each service that the settings name or that serve would embed.
func Examine(ctx context.Context, settings config.Settings) []Finding {
	findings := examineLibvips(settings)
	for _, check := range []func(context.Context, config.Shared) Finding{database, queue, store, ExamineIdentity} {
		ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
		findings = append(findings, check(ctx, settings.Shared))
		cancel()
	}
	findings = append(findings, ExamineOriginals(ctx, settings.Shared)...)
	return append(findings, examineAccess(settings.API)...)
}

func database(ctx context.Context, s config.Shared) Finding {
	if s.DatabaseURL == "" {
		major, _ := os.ReadFile(filepath.Join(s.DataDir, "postgres", "data", "PG_VERSION"))
		binaries, err := embeddedpg.Binaries(strings.TrimSpace(string(major)))
		return finding("PostgreSQL", "embedded, from "+binaries, err, "run scripts/install-packages")
	}
	const remedy = "start the server, and check the host, user, password and database in OFFPRINT_DATABASE_URL"
	pool, err := connections.OpenDatabase(ctx, s)
	if err != nil {
		return failed("PostgreSQL", err, remedy)
	}
	defer pool.Close()
	var version string
	if err := pool.QueryRow(ctx, `SHOW server_version`).Scan(&version); err != nil {
		return failed("PostgreSQL", err, remedy)
	}
	return finding("PostgreSQL", "version "+version, migrations.CheckEncoding(ctx, pool), "move to a UTF-8 database")
}

func queue(ctx context.Context, s config.Shared) Finding {
	if s.NATS.URL == "" {
		return passed("NATS", "embedded")
	}
	conn, err := connections.ConnectNATS(s.NATS)
	if err != nil {
		return failed("NATS", err, "start nats-server, and check OFFPRINT_NATS_URL and the credentials")
	}
	defer conn.Close()
	const remedy = "start nats-server with -js, and enable JetStream for this account"
	js, err := jetstream.New(conn)
	if err != nil {
		return failed("NATS", err, remedy)
	}
	_, err = js.AccountInfo(ctx)
	return finding("NATS", "version "+conn.ConnectedServerVersion()+", with JetStream", err, remedy)
}

func store(ctx context.Context, s config.Shared) Finding {
	if s.S3.Endpoint == "" {
		const remedy = "give this user the folder, or set OFFPRINT_DATA_DIR to another"
		return finding("Object store", "files in "+s.DataDir, writable(s.DataDir), remedy)
	}
	const remedy = "check OFFPRINT_S3_ENDPOINT, the region and the keys, which need to read, write, list and delete; " +
		"a first start creates the buckets"
	buckets, err := connections.OpenBuckets(s)
	if err != nil {
		return failed("Object store", err, remedy)
	}
	defer buckets.Close()
	return finding("Object store", "S3 at "+s.S3.Endpoint, writeAndDelete(ctx, buckets.Derivatives, s.DerivativePrefix+"doctor"), remedy)
}

func writeAndDelete(ctx context.Context, bucket storage.Bucket, key string) error {
	if _, err := bucket.Put(ctx, key, strings.NewReader("ok"), 2, storage.Headers{}); err != nil {
		return fmt.Errorf("write to the derivative bucket: %w", err)
	}
	if err := bucket.Delete(ctx, key); err != nil {
		return fmt.Errorf("delete from the derivative bucket: %w", err)
	}
	return nil
}

// ExamineOriginals checks that each S3 bucket of originals can be listed and read. It writes nothing.
func ExamineOriginals(ctx context.Context, s config.Shared) []Finding {
	if s.S3.Endpoint == "" {
		return nil
	}
	const remedy = "check the bucket's name, and that the credentials have s3:ListBucket and s3:GetObject on it"
	buckets, err := connections.OpenBuckets(s)
	if err != nil {
		return []Finding{failed("Bucket "+s.SourceBucket, err, "correct the setting")}
	}
	defer buckets.Close()
	var findings []Finding
	for _, name := range append([]string{s.SourceBucket}, s.ExtraBuckets...) {
		probe := &originals.Probe{Bucket: buckets.Named(name)}
		if name == s.DerivativeBucket {
			probe.Except = s.DerivativePrefix
		}
		ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
		findings = append(findings, finding("Bucket "+name, "can be listed and read", probe.Check(ctx, "", nil), remedy))
		cancel()
	}
	return findings
}

// writable tries the folder, or the nearest parent that exists, and creates nothing that stays.
func writable(dir string) error {
	probe, err := os.MkdirTemp(dir, ".doctor-")
	if errors.Is(err, os.ErrNotExist) && filepath.Dir(dir) != dir {
		return writable(filepath.Dir(dir))
	}
	if err != nil {
		return err
	}
	return os.RemoveAll(probe)
}

// Server checks a running deployment: that it answers, and that workers take its tasks.
func Server(ctx context.Context, api *client.Client) Finding {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	status, err := api.Status(ctx)
	if err != nil {
		return failed("Server", err, "start it with `offprint serve`, and check --server and --token")
	}
	for _, lane := range status.Lanes {
		if lane.Running == 0 && lane.OldestSeconds > 30 {
			stuck := fmt.Errorf("tasks wait in the %s lane, and no worker takes them", lane.Name)
			return failed("Server", stuck, "start a worker, and check that it reaches the same NATS and PostgreSQL")
		}
	}
	return passed("Server", "version "+status.Version)
}
