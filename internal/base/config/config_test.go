package config_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/config"
)

const serve = config.RoleAPI | config.RoleWorker

func load(role config.Role, args ...string) (s config.Settings, err error) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	s.Bind(flags, role)
	if err = flags.Parse(args); err == nil {
		err = config.FromEnvironment(flags)
	}
	if err == nil {
		err = s.Check(role)
	}
	return s, err
}

func TestSettingsAsPeopleSaveThem(t *testing.T) {
	secret := filepath.Join(t.TempDir(), "token")
	require.NoError(t, os.WriteFile(secret, []byte("\ufeffsecret\r\n"), 0o600))
	t.Setenv("OFFPRINT_API_TOKEN_FILE", secret+"\r")
	t.Setenv("OFFPRINT_LEASE", "3s\r")
	t.Setenv("OFFPRINT_SIGNING_KEY", "new, old")
	t.Setenv("OFFPRINT_CACHE_SIZE", "1 GiB")
	t.Setenv("OFFPRINT_ATTEMPTS", "9")
	t.Setenv("\ufeffOFFPRINT_LISTEN", ":1")
	s, err := load(serve, "--attempts", "2")
	require.NoError(t, err)
	assert.Equal(t, []any{"secret", 3 * time.Second, []string{"new", "old"}, config.Bytes(1 << 30), 2},
		[]any{s.API.Token, s.Lease, s.API.SigningKeys, s.API.CacheSize, s.Attempts})
	assert.Contains(t, config.UnknownVariables(), config.UnknownVariable{Name: "\ufeffOFFPRINT_LISTEN", Meant: "OFFPRINT_LISTEN"})
}

func TestAMistakeNamesItsSetting(t *testing.T) {
	for _, c := range [][3]string{
		{"OFFPRINT_LISTEN", "0.0.0.0:80", "OFFPRINT_API_TOKEN"},
		{"OFFPRINT_LISTEN", ":80", "OFFPRINT_API_TOKEN"},
		{"OFFPRINT_LISTEN", "8080"},
		{"OFFPRINT_LEASE", "15"},
		{"OFFPRINT_CACHE_SIZE", "big"},
		{"OFFPRINT_S3_ENDPOINT", "minio:9000"},
		{"OFFPRINT_SOURCE_BUCKET", "../x"},
		{"OFFPRINT_DERIVATIVE_PREFIX", "/"},
		{"OFFPRINT_S3_ACCESS_KEY", "a", "OFFPRINT_S3_SECRET_KEY"},
		{"OFFPRINT_MAX_VARIANTS", "0"},
		{"OFFPRINT_WEBHOOK_URL", "https://a.example", "OFFPRINT_WEBHOOK_SECRET"},
		{"OFFPRINT_PUBLIC", "all"},
		{"OFFPRINT_REMOTE_NETWORKS", "lan"},
	} {
		t.Run(c[0], func(t *testing.T) {
			t.Setenv(c[0], c[1])
			if c[2] == "" {
				c[2] = c[0]
			}
			_, err := load(serve)
			assert.ErrorContains(t, err, c[2])
		})
	}
	_, err := load(config.RoleWorker)
	assert.ErrorContains(t, err, "OFFPRINT_DATABASE_URL")
	assert.ErrorContains(t, err, "OFFPRINT_NATS_URL")
}
